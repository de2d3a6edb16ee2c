# @package _global_
# The default audio model, step 4 of 4: scales, modal music and short hits.
# Real music that step 3 labels is mixed in, so that its answers on recordings stay.
defaults:
  - override /dataset: folder
  - override /dataset@extra_dataset: keynet_scale_records
  - override /model: keynet

init: ??? # the model.ckpt of experiment=keynet_audio; dataset.path has the folders of music
corpora: ???
soundfonts: /usr/share/sounds/sf2
charts: null
without_artists_of: null
sounds: null
extra_dataset:
  songs: 2000
  styles: { blues_rock: 200, modern_pop: 500 }
  loops: 2500
  beats: 500
  exercises: 500
  chart_excerpts: 1500
  keyless: 1700
  noise: 1200
extra_per_epoch: 2100
batch_size: 48
model:
  fine_tuning_rate: 0.001
augment:
  crop: 22.0
  keep_ends: false
trainer:
  max_epochs: 14
