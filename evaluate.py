"""Evaluate a checkpoint: `python evaluate.py ckpt=OUT/model.ckpt`. See docs/training.md."""

from keynet.training.cli import evaluate_main

if __name__ == "__main__":
    evaluate_main()
