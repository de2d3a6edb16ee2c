# Keyword arguments of Lightning's EarlyStopping. Add others as +callbacks.early_stopping.NAME=VALUE.
early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: valid_loss # or another logged figure, such as valid_accuracy or valid_mirex
  mode: null # min or max; null is min for a loss or a share of errors
  patience: 5 # validations with no improvement
  min_delta: 0.0
  check_on_train_epoch_end: false
