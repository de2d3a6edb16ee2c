defaults:
  - run
  - _self_
  - dataset: null # by default, the one that the checkpoint was trained on
  - trainer: cpu
  - override hydra/job_logging: none

ckpt: null # a checkpoint, or pretrained, pretrained-audio or pretrained-midi
detune: 0 # play the audio this many cents sharp
seed: 0 # accepted so that overrides can be shared with train.py; evaluation draws no random numbers

dataset: # without dataset=NAME, these change the checkpoint's own dataset settings
  path: null
  soundfont: null
  annotator: null
