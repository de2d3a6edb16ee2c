best: # model.ckpt gets the weights of the best epoch
  _target_: keynet.runs.lightning_setup.callbacks.BestEpoch
  monitor: valid_loss # or another logged figure, such as valid_accuracy or valid_mirex
  mode: null # min or max; null is min for a loss or a share of errors
