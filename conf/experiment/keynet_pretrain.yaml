# @package _global_
# The default audio model, step 1 of 4: generated records alone. The recipe starts it from the open model.
defaults:
  - override /dataset: keynet_records
  - override /model: keynet

corpora: ??? # the folder that holds dcml/, when_in_rome/, pop909/, nottingham/ and atonal/
soundfonts: /usr/share/sounds/sf2 # where Debian puts them
charts: null # the Billboard folder
fmak: null # the FMAK folder
without_artists_of: null # GTZAN's folder, which has a few of the same songs
sounds: null # real drums, speech and rooms
valid_fraction: 0.03
batch_size: 48
model:
  fine_tuning_rate: 0.003
augment:
  crop: 22.0
trainer:
  max_epochs: 5
  check_val_every_n_epoch: 5
