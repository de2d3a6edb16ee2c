# @package _global_
# The paper's models are the untied ones: STFT chroma, 25 states, and as good as no smoothing.
grid:
  methods:
    title: The paper's four models (its table 1)
    figures: [mirex, accuracy]
    overrides: &paper [feature=stft, feature.tuned=false, model.pseudocount=0.001, calibrate=false]
    rows:
      histogram: [model=histogram]
      Markov chain: [model=markov]
      discrete HMM: [model=hmm, model.states=25, model.initial=random, model.iterations=10]
      Gaussian HMM: [model=gaussian_hmm, model.states=25, model.initial=random, model.iterations=10]
    columns:
      untied: [model.tied=false]
      untied, on its training pieces: [model.tied=false, split=train]
      tied: [model.tied=true]
  states:
    title: The discrete HMM by number of states (its figure 5)
    figures: [mirex, accuracy]
    overrides: *paper
    rows:
      untied: [model=hmm, model.initial=random, model.iterations=10, model.tied=false]
      tied: [model=hmm, model.initial=random, model.iterations=10, model.tied=true]
    columns:
      "5": [model.states=5]
      "10": [model.states=10]
      "15": [model.states=15]
      "20": [model.states=20]
      "25": [model.states=25]
      "30": [model.states=30]
      "50": [model.states=50]
  defaults:
    title: The default configs
    figures: [mirex, accuracy]
    overrides: [calibrate=false]
    rows:
      histogram: [model=histogram]
      Markov chain: [model=markov]
      discrete HMM: [model=hmm]
      Gaussian HMM: [model=gaussian_hmm]
    columns:
      default: []
      untied: [model.tied=false]
      with 5 discriminative epochs: [model.discriminative_epochs=5, local_weight=0] # global keys only
