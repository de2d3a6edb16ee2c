# @package _global_
grid:
  correlation:
    title: Mode by profile correlation, on the paper's chroma
    figures: [accuracy]
    overrides: &paper # C3 to B6, every 10 ms, with frames as loud as they come
      - feature=cqt
      - feature.lowest_octave=3
      - feature.octaves=4
      - feature.hop=112
      - feature.normalize=false
      - calibrate=false
    rows:
      SPC, Krumhansl: [model=spc, model.profile=krumhansl]
      SPC, not aligned: [model=spc, model.profile=unaligned]
      SPC, aligned: [model=spc, model.profile=aligned]
      MPC 4, max: [model=mpc, model.components=4, model.combine=max]
      MPC 4, sum: [model=mpc, model.components=4, model.combine=sum]
      MPC 8, max: [model=mpc, model.components=8, model.combine=max]
      MPC 8, sum: [model=mpc, model.components=8, model.combine=sum]
      MPC 12, max: [model=mpc, model.components=12, model.combine=max]
      MPC 12, sum: [model=mpc, model.components=12, model.combine=sum]
    columns:
      15 s, 12 elements: [model.excerpt=15, model.elements=12]
      15 s, 7 elements: [model.excerpt=15, model.elements=7]
      30 s, 12 elements: [model.excerpt=30, model.elements=12]
      30 s, 7 elements: [model.excerpt=30, model.elements=7]
      song, 12 elements: [model.excerpt=null, model.elements=12]
      song, 7 elements: [model.excerpt=null, model.elements=7]
  svm:
    title: Mode by support vector machine, on the paper's chroma
    figures: [accuracy]
    overrides: *paper
    rows:
      not aligned: [model=svm, model.alignment=unaligned]
      same tonic: [model=svm, model.alignment=same_tonic]
      relative: [model=svm, model.alignment=relative]
      least correlated: [model=svm, model.alignment=least_correlated]
    columns:
      15 s: [model.excerpt=15]
      30 s: [model.excerpt=30]
      song: [model.excerpt=null]
  side:
    title: The side experiments, from the default settings
    figures: [accuracy]
    overrides: [calibrate=false]
    rows:
      default: []
      log chroma: [feature=cqt, feature.log=true]
      24 bins: [feature=cqt, feature.bins=24]
      start and end weigh 3 times: [model.edge_weight=3]
    columns:
      SPC: [model=spc]
      MPC: [model=mpc]
      SVM: [model=svm]
  shift_invariant:
    title: The alignment learned by gradient
    figures: [accuracy]
    overrides: [calibrate=false]
    rows:
      default: [model=shift_invariant]
      without the order of steps: [model=shift_invariant, model.context=1]
      without the agreement of halves: [model=shift_invariant, model.agreement=0]
