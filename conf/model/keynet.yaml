# @package _global_
defaults:
  - override /feature: pitchgram

model:
  name: keynet
  width: null # channels for each pitch class; null is 48 for notes and 32 for audio
  stem_width: 16 # channels for each pitch, on audio
  dilations: null # steps that each block looks away, or 0 for the mean around; null goes by the feature
  ends: null # weigh how a piece starts and ends; null is true, except on audio with designs 1 to 3
  dropout: 0.05
  disturbance: 1.0 # the strength of random EQ, contrast and noise on a pitchgram
  local_weight: 1.0 # of the local keys in the loss
  learning_rate: 0.004
  fine_tuning_rate: 0.001 # in its place with init=
  weight_decay: 0.05
  smoothing: null # the cost of a change of local key, in nat-seconds; null infers it for each piece
  agreement: 0.0 # the weight of the self-supervised loss, on pieces whose label names no one key
  design: null # 1 to 4 are those of earlier checkpoints; null is 5, or that of init=
  corrections_only: false # with init=, train only the heads for changes of key and for a narrow band

batch_size: 16
augment:
  transpose: true
  crop: 60.0
  keep_ends: true
  stretch: 1.25
trainer:
  max_epochs: 15
  gradient_clip_val: 2.0
