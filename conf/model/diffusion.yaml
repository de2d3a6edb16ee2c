# @package _global_
model:
  name: diffusion
  fragment: 10.0 # seconds
  dimensions: 2
  landmarks: 1200 # the most points that the map is solved on; the rest are placed by Nyström's extension
  transpose: true # put the sampled fragments into all 12 keys
  width_scale: 2.0 # times the paper's automatic kernel width
