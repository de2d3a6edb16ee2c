# @package _global_
# The default MIDI model, step 3 of 3: more folk tunes, whose tonic only the melody shows.
defaults:
  - keynet_midi_scales
  - _self_

init: ??? # the model.ckpt of experiment=keynet_midi_scales
extra_dataset:
  songs: 900
  folk_tunes: 7000
extra_per_epoch: 3200
model:
  fine_tuning_rate: 0.002
trainer:
  max_epochs: 2
