# What training and evaluation share.
output_dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}
split: null # the part to score: train, valid, test or all; null is test, or valid where there is no test part
exclude: null # column:value, or a list of them: pieces to leave out
local: false # score a key every 0.1 s against the local keys
window: 20 # seconds of music behind each local key, for models that slide a window; also the longest excerpt in training
smoothing: null # the cost of a change of local key, in nat-seconds; 0 is none, and null the model's own
probabilities: false # predictions.csv also has the probability of each class
objective: accuracy # the figure that a run returns to Hydra's sweeper; from train.py, that of the valid pieces
cache: true # keep the features on disk; false computes them in each step, on the trainer's device
workers: null # processes that decode the music; null is one for each core that the run may use
plugins: null # modules of yours that register models, features or datasets

hydra:
  run:
    dir: ${output_dir}
  sweep:
    dir: ${output_dir}
    subdir: ${hydra.job.num}
  job:
    chdir: false
  callbacks:
    new_folders:
      _target_: keynet.runs.config.output_folder.NewFolders
    search_direction:
      _target_: keynet.runs.sweep.SearchDirection
    sweep_summary:
      _target_: keynet.runs.sweep.SweepSummary
  help:
    header: |
      Give settings as NAME=VALUE, such as model=spc or ckpt=pretrained, and -m to sweep over NAME=A,B.
