# @package _global_
# The open audio model, step 2 of 2: its heads for changes of key and for a narrow band.
defaults:
  - override /dataset: keynet_few_records
  - override /model: keynet

init: ??? # the model.ckpt of experiment=keynet_open_audio
soundfonts: /usr/share/sounds/sf2
charts: null
without_artists_of: null
valid_fraction: 0.02
calibrate: false # the answers for a full band do not change
batch_size: 48
model:
  corrections_only: true
  fine_tuning_rate: 0.004
augment:
  crop: 28.0
  keep_ends: false
trainer:
  max_epochs: 9
  check_val_every_n_epoch: 9
