# What the default audio model is pretrained on. It needs `corpora` and `soundfonts`, the folders that hold them.
defaults:
  - produced
  - _self_

songs: 6000
keyless: 800
noise: 500
exercises: 700
loops: 5000
beats: 1400
charts: ${oc.select:charts,null}
chart_excerpts: 3600
without_artists_of: ${oc.select:without_artists_of,null}
sounds: ${oc.select:sounds,null}
corpora:
  - { path: "${corpora}/dcml", excerpts: 1700, band: false }
  - { path: "${corpora}/when_in_rome", excerpts: 500, band: false }
  - { path: "${corpora}/pop909", excerpts: 1200, band: true }
  - { path: "${corpora}/nottingham", excerpts: 200, band: true }
  - { path: "${corpora}/atonal", excerpts: 60, band: false }
soundfonts:
  - ${soundfonts}/FluidR3_GM.sf2
  - ${soundfonts}/FluidR3_GM.sf2
  - ${soundfonts}/MuseScore_General_Full.sf2
  - ${soundfonts}/MuseScore_General_Full.sf2
  - ${soundfonts}/OPL-3_FM_128M.sf2
  - null
