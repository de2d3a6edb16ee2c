# @package _global_
# The shipped audio model, step 2 of 2: real clips, with made-up records mixed in so that it forgets nothing.
defaults:
  - override /dataset: gtzan
  - override /dataset@extra_dataset: keynet_records
  - override /model: keynet

init: ??? # the model.ckpt of experiment=keynet_pretrain
corpora: ???
soundfonts: /usr/share/sounds/sf2
tonic_only: genre:blues # GTZAN calls nearly all of its blues minor
extra_dataset:
  songs: 5000
  keyless: 2200
  noise: 700
  exercises: 2400
extra_per_epoch: 460
batch_size: 32
model:
  fine_tuning_rate: 0.002
folds: 5
augment:
  crop: 19.0
  keep_ends: false
trainer:
  max_epochs: 16
