defaults:
  - cqt
  - _self_

name: cens
smoothing: 1.0 # seconds
