# @package _global_
grid:
  tonal_atonal:
    title: Tonal against atonal, balanced by class
    figures: [accuracy, fragment_accuracy, best_fragment_accuracy]
    runs: 10 # as in the paper; each has its own seed and split
    every: 1 # 4 uses a quarter of the tonal pieces
    overrides: [calibrate=false]
    rows:
      variance: [model=variance]
      diffusion, as in the paper: [model=diffusion, model.transpose=false, model.width_scale=1]
      diffusion, transposed: [model=diffusion, model.transpose=true, model.width_scale=1]
      diffusion, transposed, double width: [model=diffusion, model.transpose=true, model.width_scale=2]
    columns:
      notes: [feature=midi]
      CQT chroma: [feature=cqt]
      STFT chroma: # the paper's: plain sums of the amplitude spectrum
        - feature=stft
        - feature.lowest_octave=2
        - feature.octaves=5
        - feature.hop=2048
        - feature.tuned=false
        - feature.normalize=false
      spectrum: [feature=spectrum]
