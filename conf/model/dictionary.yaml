# @package _global_
model:
  name: dictionary
  method: mean # or sample, kmeans
  templates: 4 # for each key, with sample and kmeans
  tied: true # each piece teaches all 12 keys of its mode; false rolls only to fill in keys with no piece
