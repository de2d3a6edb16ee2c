# @package _global_
# The default MIDI model: classical scores, with popular and generated music mixed into each epoch.
defaults:
  - override /dataset: manifest
  - override /dataset@extra_dataset: produced
  - override /model: keynet
  - override /feature: midi

corpora: ??? # the folder that holds dcml/, when_in_rome/, pop909/, nottingham/ and atonal/
charts: null # the Billboard folder
dataset:
  path: ["${corpora}/dcml", "${corpora}/when_in_rome", "${corpora}/atonal"]
valid_fraction: 0.12
split_seed: 3 # holds out many small corpora, not two large ones
extra_dataset:
  songs: 1800
  styles: { modal_song: 500, blues_rock: 250, modern_pop: 400 }
  keyless: 300
  noise: 0
  exercises: 500
  loops: 900
  modal_loops: 700
  folk_tunes: 6000
  hits: 300
  scales: true
  charts: ${charts}
  chart_excerpts: 900
  seconds: 48.0
  corpora:
    - { path: "${corpora}/pop909", excerpts: 900, band: true }
    - { path: "${corpora}/nottingham", excerpts: 300, band: true }
extra_per_epoch: 1800
model:
  dropout: 0.2
  weight_decay: 0.15
  local_weight: 2.0
augment:
  crop: 64.0
  stretch: 1.6
trainer:
  max_epochs: 26
