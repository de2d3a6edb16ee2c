# What the open audio model is trained on: our generator, Billboard's charts (CC0) and two SoundFonts (MIT).
defaults:
  - produced
  - _self_

songs: 3600
styles: { modal_song: 800, modern_pop: 700, metal: 700, rock: 300, funk: 400, hip_hop: 400, jazz: 400, classical: 400 }
keyless: 700
noise: 500
exercises: 1100
loops: 4000
modal_loops: 1500
folk_tunes: 2800
hits: 900
tones: 700
beats: 1000
scales: true
charts: ${oc.select:charts,null}
chart_excerpts: 4200
without_artists_of: ${oc.select:without_artists_of,null}
soundfonts:
  - ${soundfonts}/FluidR3_GM.sf2
  - ${soundfonts}/FluidR3_GM.sf2
  - ${soundfonts}/MuseScore_General_Full.sf2
  - ${soundfonts}/MuseScore_General_Full.sf2
  - null
