_target_: torch.optim.lr_scheduler.LinearLR
interval: epoch # or step; total_iters counts these
total_iters: ${trainer.max_epochs}
start_factor: 1.0
end_factor: 0.0
