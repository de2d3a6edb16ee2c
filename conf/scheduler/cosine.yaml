_target_: torch.optim.lr_scheduler.CosineAnnealingLR
interval: epoch # or step; T_max counts these
T_max: ${trainer.max_epochs}
eta_min: 0.0
