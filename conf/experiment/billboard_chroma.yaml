# @package _global_
# The papers' methods on the NNLS chroma that comes with the McGill Billboard charts. Give dataset.path.
grid:
  keys:
    title: Key from Billboard's own chroma
    figures: [mirex, accuracy]
    overrides: &stored
      - dataset=manifest
      - "dataset.pattern='{stem}.npz'"
      - feature=precomputed
      - feature.frame_rate=5.383
      - feature.bins_per_octave=12 # adds the bass to the treble
      - calibrate=false
      - local_weight=0 # the papers learn from global keys only
    rows:
      Krumhansl templates: [model=template]
      Temperley templates: [model=template, model.profile=temperley]
      learned templates: [model=dictionary]
      histogram: [model=histogram]
      Markov chain: [model=markov]
      discrete HMM: [model=hmm]
      Gaussian HMM: [model=gaussian_hmm]
      24 perceptrons: [model=tonic_mlp, model.target=key]
  modes:
    title: Mode from Billboard's own chroma
    figures: [accuracy]
    overrides: *stored
    rows:
      SPC: [model=spc]
      MPC: [model=mpc]
      SVM: [model=svm]
      shift-invariant: [model=shift_invariant]
  tonics:
    title: Tonic from Billboard's own chroma
    figures: [accuracy]
    overrides: *stored
    rows:
      12 perceptrons: [model=tonic_mlp]
  local:
    title: Local key from Billboard's own chroma, with the smoothing fitted on the training songs
    figures: [accuracy, repeated_accuracy, boundary_f]
    overrides: *stored
    rows:
      Krumhansl templates, no smoothing: [model=template, smoothing=0]
      Krumhansl templates: [model=template]
      learned templates: [model=dictionary]
      histogram: [model=histogram]
      Markov chain: [model=markov]
      discrete HMM: [model=hmm]
      Gaussian HMM: [model=gaussian_hmm]
    columns:
      every 0.1 s: [local=true]
