# A fifth of the open model's records, which is enough for the two small correcting heads.
defaults:
  - keynet_open_records
  - _self_

songs: 800
styles: { modal_song: 160, modern_pop: 160, metal: 160, rock: 80, funk: 80, hip_hop: 80, jazz: 80, classical: 160 }
keyless: 300
noise: 400
exercises: 200
loops: 700
modal_loops: 300
folk_tunes: 400
hits: 150
tones: 120
beats: 200
scales: false
chart_excerpts: 1400
