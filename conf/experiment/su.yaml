# @package _global_
# The fixed templates learn nothing, so they are scored on every piece, and no piece calibrates them.
grid:
  templates:
    title: Global key from fixed templates, all pieces
    figures: [mirex, weighted, accuracy]
    overrides: [model=template, split=all, calibrate=false]
    rows:
      binary, tonic first: [model.profile=binary]
      binary, scale first: [model.profile=binary, model.decision=scale_first]
      harmonic, tonic first: [model.profile=harmonic]
      harmonic, scale first: [model.profile=harmonic, model.decision=scale_first]
      Krumhansl: [model.profile=krumhansl]
      Temperley: [model.profile=temperley]
    columns: &features
      STFT: [feature=stft, feature.power=2] # the power spectrum, as in the text
      CQT: [feature=cqt]
      CENS: [feature=cens]
      notes: [feature=midi]
  templates_by_kind:
    title: Fixed templates by genre or version, all pieces
    figures: [weighted, accuracy]
    overrides: [model=template, split=all, calibrate=false]
    by: [genre, version]
    rows:
      STFT, binary: [feature=stft, feature.power=2, model.profile=binary]
      STFT, harmonic: [feature=stft, feature.power=2, model.profile=harmonic]
      STFT, Krumhansl: [feature=stft, feature.power=2, model.profile=krumhansl]
      CQT, binary: [feature=cqt, model.profile=binary]
      CQT, harmonic: [feature=cqt, model.profile=harmonic]
      CQT, Krumhansl: [feature=cqt, model.profile=krumhansl]
      CENS, binary: [feature=cens, model.profile=binary]
      CENS, harmonic: [feature=cens, model.profile=harmonic]
      CENS, Krumhansl: [feature=cens, model.profile=krumhansl]
  dictionary:
    title: Global key from learned templates, held-out pieces
    figures: [mirex, weighted, accuracy]
    overrides: [calibrate=false]
    rows:
      Krumhansl: [model=template]
      mean: [model=dictionary, model.method=mean, model.tied=false]
      random sample: [model=dictionary, model.method=sample, model.tied=false]
      k-means: [model=dictionary, model.method=kmeans, model.tied=false]
      mean, tied: [model=dictionary, model.method=mean, model.tied=true]
      random sample, tied: [model=dictionary, model.method=sample, model.tied=true]
      k-means, tied: [model=dictionary, model.method=kmeans, model.tied=true]
    columns: *features
  dictionary_by_kind:
    title: Learned templates by genre or version, held-out pieces
    figures: [weighted, accuracy]
    overrides: [calibrate=false]
    by: [genre, version]
    rows:
      Krumhansl: [model=template]
      mean: [model=dictionary, model.method=mean, model.tied=false]
      mean, tied: [model=dictionary, model.method=mean, model.tied=true]
  local:
    title: Local key from Krumhansl's templates, all pieces
    figures: [accuracy, weighted, overseg, underseg, seg_mean]
    overrides: [model=template, local=true, split=all, calibrate=false]
    rows:
      10 s: [window=10, smoothing=0]
      20 s: [window=20, smoothing=0]
      30 s: [window=30, smoothing=0]
      4 s with Viterbi: [window=4, smoothing=24]
    columns:
      CQT: [feature=cqt]
      notes: [feature=midi]
  local_fitted:
    title: Local key with the smoothing fitted on other pieces, held-out pieces
    figures: [accuracy, weighted, seg_mean, repeated_accuracy]
    overrides: [model=template, local=true, calibrate=false]
    rows:
      4 s: [window=4]
      20 s: [window=20]
    columns:
      CQT: [feature=cqt]
      notes: [feature=midi]
