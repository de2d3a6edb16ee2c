# @package _global_
# The default audio model, step 2 of 4: real music that step 1 labels, with generated records mixed in.
defaults:
  - override /dataset: folder
  - override /dataset@extra_dataset: keynet_records
  - override /model: keynet

init: ??? # the model.ckpt of experiment=keynet_pretrain; dataset.path has the folders of music
corpora: ???
soundfonts: /usr/share/sounds/sf2
charts: null
fmak: null
without_artists_of: null
sounds: null
extra_dataset:
  songs: 3500
  keyless: 1900
  noise: 1400
extra_per_epoch: 900
batch_size: 48
model:
  fine_tuning_rate: 0.0015
augment:
  crop: 30.0 # the generated records stay whole
  keep_ends: false # or each excerpt of a track would have its intro and its fade
trainer:
  max_epochs: 48
