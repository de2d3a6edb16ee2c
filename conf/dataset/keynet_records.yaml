# What the shipped audio model is pretrained on. It needs `corpora` and `soundfonts`, the folders that hold them.
defaults:
  - produced
  - _self_

songs: 7000
keyless: 900
noise: 260
corpora:
  - { path: "${corpora}/dcml", excerpts: 1900, band: false }
  - { path: "${corpora}/when_in_rome", excerpts: 500, band: false }
  - { path: "${corpora}/pop909", excerpts: 1400, band: true }
  - { path: "${corpora}/nottingham", excerpts: 300, band: true }
  - { path: "${corpora}/atonal", excerpts: 60, band: false }
soundfonts:
  - ${soundfonts}/FluidR3_GM.sf2
  - ${soundfonts}/FluidR3_GM.sf2
  - ${soundfonts}/MuseScore_General_Full.sf2
  - ${soundfonts}/MuseScore_General_Full.sf2
  - ${soundfonts}/OPL-3_FM_128M.sf2
  - null
