# Add other keyword arguments as +optimizer.NAME=VALUE.
_target_: torch.optim.SGD
lr: null # null is the model's learning_rate
weight_decay: 0.0
momentum: 0.9
