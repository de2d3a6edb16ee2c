# @package _global_
model:
  name: gaussian_hmm
  tied: true # one model a mode, transposed to each tonic; false is one a key
  states: 12
  initial: tonal # each state starts near a triad; or random
  iterations: 5 # of Baum-Welch, an epoch each
  covariance: full # or diagonal
  variance_floor: 0.01 # added to each variance; frames have a peak of 1
  pseudocount: 1.0 # frames added to every count
  discriminative_epochs: 0 # of gradient descent on the key's cross-entropy, afterwards
  learning_rate: 0.003

trainer:
  max_epochs: -1 # the model stops by itself

augment:
  crop: 40 # seconds; bounds the time and memory of an epoch; null trains on whole pieces
  keep_ends: true
