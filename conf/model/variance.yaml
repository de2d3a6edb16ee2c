# @package _global_
model:
  name: variance
  fragment: 10.0 # seconds
