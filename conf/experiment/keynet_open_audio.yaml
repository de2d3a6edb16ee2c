# @package _global_
# The open audio model, step 1 of 2: generated records alone.
defaults:
  - override /dataset: keynet_open_records
  - override /model: keynet

soundfonts: /usr/share/sounds/sf2 # where Debian puts them
charts: null # the Billboard folder
without_artists_of: null # GTZAN's manifest, which has a few of the same songs
valid_fraction: 0.03
batch_size: 48
augment:
  crop: 22.0
trainer:
  max_epochs: 8
  check_val_every_n_epoch: 4
