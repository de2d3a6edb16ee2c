defaults:
  - run
  - _self_
  - dataset: synthetic
  - feature: cqt
  - trainer: cpu
  - logger: csv
  - callbacks: null # one name, or several as [early_stopping,best]
  - optimizer: adam # these two are for models that have no recipe of their own
  - scheduler: null
  - model: spc # a model's file may choose its own feature, epochs and augmentation
  - dataset@test_dataset: null # score on this in place of the held-out part
  - dataset@extra_dataset: null # mix extra_per_epoch of its pieces into each epoch
  - experiment: null
  - override hydra/job_logging: none

seed: 0
split_seed: 0 # for the splits and folds that keynet makes
valid_fraction: 0.2
folds: null # cross-validate by group over `split` (all by default), then train on all the folds
batch_size: 32
local_weight: 1.0 # of the local keys in the loss of a key model; 0 leaves them out (keynet has model.local_weight)
label_smoothing: 0.0 # the share of a key label that goes to all keys alike
related_credit: 0.0 # the share that goes to its fifths, relative and parallel
extra_per_epoch: 0
unlabelled: null # a folder of music, or a list of them: the model of init= labels each track, to learn from its excerpts
unlabelled_per_epoch: null # how many of those tracks an epoch has; null is all
tonic_only: null # column:value, or a list of them: pieces whose mode is not to be trusted
calibrate: true # fit the confidence on the valid pieces, or on the folds
init: null # start from this checkpoint's feature and weights, or from pretrained or pretrained-open
init_share: 0.0 # after training, move the weights this share of the way back to those of init
resume: false # true goes on from last.ckpt in output_dir; or give the path of one

augment:
  transpose: false # where frames are not pitches, as for an encoder, the audio is played in all twelve keys
  crop: null # seconds
  keep_ends: false # a crop joins the start, a random middle and the end of the piece
  stretch: 1.0 # the tempo changes by up to this factor
  waveform_copies: 0 # copies of each piece with detuning, EQ, overdrive and noise; drawn afresh with cache=false
