# @package _global_
model:
  name: svm
  alignment: least_correlated # of minor against major; or same_tonic, relative, unaligned
  penalty: 1.0 # the usual C
  gamma: 2.0 # of the RBF kernel, over the total variance of the training chroma
  excerpt: 15.0 # seconds in each vote; null is the whole piece
  edge_weight: 1.0 # of the first and last tenth of a piece
