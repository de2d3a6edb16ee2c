# @package _global_
# The default audio model, step 3 of 4: labelled clips, with generated records mixed in so that it forgets nothing.
defaults:
  - override /dataset: gtzan
  - override /dataset@extra_dataset: keynet_records
  - override /model: keynet

init: ??? # the model.ckpt of experiment=keynet_adapt
corpora: ???
soundfonts: /usr/share/sounds/sf2
charts: null
fmak: null
without_artists_of: null
sounds: null
tonic_only: genre:blues # GTZAN calls nearly all of its blues minor
extra_dataset:
  songs: 1500
  loops: 3200
  beats: 900
  keyless: 1900 # sparse hip-hop pulls drums towards a key
  noise: 1400
extra_per_epoch: 520
init_share: 0.4 # or songs and classical music lose what the clips do not teach
batch_size: 32
model:
  fine_tuning_rate: 0.002
folds: 5
augment:
  crop: 22.0
trainer:
  max_epochs: 16
