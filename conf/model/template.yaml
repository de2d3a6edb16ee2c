# @package _global_
model:
  name: template
  target: key # or scale, which adds Lydian, Dorian, Mixolydian and Phrygian
  profile: krumhansl # or temperley, binary, harmonic
  decision: null # joint, tonic_first or scale_first; null is joint, but tonic_first for binary and harmonic
  decay: 0.9 # of the harmonic profile's partials
  trainable: false # refine the profiles by gradient
  learning_rate: 0.01
