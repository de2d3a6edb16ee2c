"""What a checkpoint was trained on: for resuming, and for honest held-out figures."""
