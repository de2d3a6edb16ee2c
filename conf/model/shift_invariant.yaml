# @package _global_
model:
  name: shift_invariant
  patterns: 16 # learned detectors of chords and progressions
  context: 3 # steps that each takes, in order; 1 ignores the order
  step: 0.5 # seconds
  agreement: 0.2 # the weight of the loss that asks both halves of a piece for one alignment
  learning_rate: 0.03

trainer:
  max_epochs: 40

augment:
  crop: 15.0
