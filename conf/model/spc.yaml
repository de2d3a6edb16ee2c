# @package _global_
model:
  name: spc
  profile: aligned # or unaligned, krumhansl
  elements: 12 # or 7: the diatonic ones
  excerpt: 15.0 # seconds in each vote; null is the whole piece
  edge_weight: 1.0 # of the first and last tenth of a piece
