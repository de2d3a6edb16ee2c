# @package _global_
# The shipped audio model, step 1 of 2: made-up records alone.
defaults:
  - override /dataset: keynet_records
  - override /model: keynet

corpora: ??? # the folder that holds dcml/, when_in_rome/, pop909/, nottingham/ and atonal/
soundfonts: /usr/share/sounds/sf2 # where Debian puts them
valid_fraction: 0.03
batch_size: 32
augment:
  crop: 19.0
  keep_ends: false
trainer:
  max_epochs: 20
  check_val_every_n_epoch: 2
