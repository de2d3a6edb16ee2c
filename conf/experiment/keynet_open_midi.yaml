# @package _global_
# The open MIDI model: our generator and Billboard's charts alone.
defaults:
  - override /dataset: produced
  - override /model: keynet
  - override /feature: midi

charts: null # the Billboard folder
dataset:
  songs: 2000
  styles: { modal_song: 500, blues_rock: 250, modern_pop: 400, classical: 1400 }
  keyless: 350
  noise: 0
  exercises: 500
  loops: 1100
  modal_loops: 600
  folk_tunes: 3500
  hits: 300
  scales: true
  charts: ${charts}
  chart_excerpts: 1500
  seconds: 48.0
valid_fraction: 0.05
batch_size: 32
model:
  dropout: 0.1
  local_weight: 2.0
augment:
  crop: 48.0
  stretch: 1.6
trainer:
  max_epochs: 4
  check_val_every_n_epoch: 2
