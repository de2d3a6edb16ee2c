"""Training: one fit, cross-validation and self-training."""
