# @package _global_
model:
  name: histogram
  tied: true # one model a mode, transposed to each tonic; false is one a key
  pseudocount: 1.0 # frames added to every count
  discriminative_epochs: 0 # of gradient descent on the key's cross-entropy, afterwards
  learning_rate: 0.01

trainer:
  max_epochs: -1 # the model stops by itself
