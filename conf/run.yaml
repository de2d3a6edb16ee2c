# What training and evaluation share.
output_dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}
split: null # the part to score: train, valid, test or all; null is test, or valid where there is no test part
exclude: null # column:value, or a list of them: pieces to leave out
local: null # score over time, every 0.1 s; null does so for a FrameModel, where the pieces have such labels
window: null # seconds behind each local key, for models that slide a window, and the longest excerpt in training; null is the checkpoint's, or 20
smoothing: null # the cost of a change of label, in nat-seconds, or '{key:30,chords:1}'; null is fitted in training, and stored
tolerance: null # seconds by which a change may be early or late, and count as found; null is 5 for the key and 0.5 for chords
probabilities: false # predictions.csv also has the probability of each class
objective: accuracy # the figure that a run returns to Hydra's sweeper; from train.py, that of the valid pieces
cache: true # keep the features on disk; false computes them in each step, on the trainer's device
workers: null # processes that decode the music; null is one for each core that the run may use
plugins: null # modules of yours that register models, features, datasets or tasks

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
