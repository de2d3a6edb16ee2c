# Add other keyword arguments as +optimizer.NAME=VALUE.
_target_: torch.optim.Adam
lr: null # null is the model's learning_rate
weight_decay: 0.0
