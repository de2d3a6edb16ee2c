# @package _global_
model:
  name: hmm
  tied: true # one model a mode, transposed to each tonic; false is one a key
  states: 24
  initial: tonal # each state starts on one pitch class; or random
  iterations: 5 # of Baum-Welch, an epoch each
  pseudocount: 1.0 # frames added to every count
  discriminative_epochs: 0 # of gradient descent on the key's cross-entropy, afterwards
  learning_rate: 0.01

trainer:
  max_epochs: -1 # the model stops by itself

augment:
  crop: 40 # seconds; bounds the time and memory of an epoch; null trains on whole pieces
  keep_ends: true
