# @package _global_
model:
  name: tagger
  tasks: [key] # any of key, chords and the tasks that your plugins register
  width: 16 # features for each pitch class
  dilations: [1, 3, 6] # for each block, how many frames away it looks
  learning_rate: 0.02

batch_size: 8
augment:
  crop: 40.0
trainer:
  max_epochs: 24
  check_val_every_n_epoch: 12
