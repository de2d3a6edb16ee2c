defaults:
  - run
  - _self_
  - dataset: null # by default, the one that the checkpoint was trained on
  - trainer: cpu
  - override hydra/job_logging: none

ckpt: null # a checkpoint, or pretrained or pretrained-open; add -audio or -midi to use one model for every file
predictions: null # in place of ckpt: any system's answers, as a CSV with path and estimate, or as FILE:COLUMN
against: null # such a CSV or a checkpoint: adds the paired difference, with its 95% interval
figure: null # the one that against compares; null is mirex for keys, and otherwise accuracy
encoding: null # of a CSV of answers, such as cp1251; null is Unicode or Excel's cp1252
detune: 0 # play the audio this many cents sharp
seed: 0 # accepted so that overrides can be shared with train.py; evaluation draws no random numbers

dataset: # without dataset=NAME, these change the checkpoint's own dataset settings
  path: null
  soundfont: null
  annotator: null
