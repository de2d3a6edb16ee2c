# @package _global_
model:
  name: mpc
  components: 4 # profiles of each mode
  combine: sum # their correlations, by mixture weight; or max
  elements: 12 # or 7: the diatonic ones
  excerpt: 30.0 # seconds in each vote; null is the whole piece
  edge_weight: 1.0 # of the first and last tenth of a piece
