# @package _global_
model:
  name: probe
  target: key # or mode, tonic, scale
  hidden: 512 # units in the hidden layer; 0 makes the probe linear
  dropout: 0.2
  learning_rate: 0.001

trainer:
  max_epochs: 100
