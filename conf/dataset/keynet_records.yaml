# What the default audio model learns from: the open model's records, with FMAK, scores and real sounds added.
# It needs `corpora` and `soundfonts`, the folders that hold them.
defaults:
  - keynet_open_records
  - _self_

styles: { blues_rock: 400 }
fmak: ${oc.select:fmak,null}
fmak_excerpts: 4500
sounds: ${oc.select:sounds,null}
sounds_in_music: 0.15
corpora:
  - { path: "${corpora}/dcml", excerpts: 2400, band: false }
  - { path: "${corpora}/when_in_rome", excerpts: 700, band: false }
  - { path: "${corpora}/pop909", excerpts: 900, band: true }
  - { path: "${corpora}/nottingham", excerpts: 100, band: true }
  - { path: "${corpora}/atonal", excerpts: 60, band: false }
