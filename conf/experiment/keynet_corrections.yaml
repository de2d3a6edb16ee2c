# @package _global_
# The default audio model, step 4 of 4: its heads for changes of key and for a narrow band, mostly on real music.
defaults:
  - override /dataset: folder
  - override /dataset@extra_dataset: keynet_few_records
  - override /model: keynet

init: ??? # the model.ckpt of experiment=keynet_audio; dataset.path has the folders of music
corpora: ???
soundfonts: /usr/share/sounds/sf2
charts: null
fmak: null
without_artists_of: null
sounds: null
extra_dataset:
  sounds: ${sounds}
  sounds_in_music: 0.15
  corpora:
    - { path: "${corpora}/dcml", excerpts: 600, band: false }
    - { path: "${corpora}/when_in_rome", excerpts: 150, band: false }
    - { path: "${corpora}/pop909", excerpts: 200, band: true }
extra_per_epoch: 450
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
  max_epochs: 50
  check_val_every_n_epoch: 50
