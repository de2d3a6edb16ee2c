# What the open audio model is trained on: our generator, Billboard's charts (CC0) and two SoundFonts (MIT).
defaults:
  - produced
  - _self_

songs: 3600
styles: { modal_song: 800, blues_rock: 600, modern_pop: 800 }
keyless: 700
noise: 500
exercises: 700
loops: 4000
modal_loops: 1200
folk_tunes: 1400
hits: 900
beats: 1000
scales: true
charts: ${oc.select:charts,null}
chart_excerpts: 2800
without_artists_of: ${oc.select:without_artists_of,null}
soundfonts:
  - ${soundfonts}/FluidR3_GM.sf2
  - ${soundfonts}/FluidR3_GM.sf2
  - ${soundfonts}/MuseScore_General_Full.sf2
  - ${soundfonts}/MuseScore_General_Full.sf2
  - null
