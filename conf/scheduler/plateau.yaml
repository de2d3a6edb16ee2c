_target_: torch.optim.lr_scheduler.ReduceLROnPlateau
monitor: valid_loss
mode: null # min or max; null is min for a loss or a share of errors
frequency: ${trainer.check_val_every_n_epoch}
factor: 0.5
patience: 2 # validations with no improvement
