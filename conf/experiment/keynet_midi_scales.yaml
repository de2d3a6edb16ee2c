# @package _global_
# The default MIDI model, step 2 of 3: the same music with its scales labelled, and modal music and folk tunes added.
defaults:
  - keynet_midi
  - _self_

init: ??? # the model.ckpt of experiment=keynet_midi
extra_dataset:
  styles: { modal_song: 500, blues_rock: 250, modern_pop: 400 }
  modal_loops: 600
  folk_tunes: 1800
  hits: 300
  scales: true
extra_per_epoch: 2400
model:
  fine_tuning_rate: 0.0015
trainer:
  max_epochs: 4
