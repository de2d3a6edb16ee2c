"""Evaluate a checkpoint: `python evaluate.py ckpt=OUT/model.ckpt`. See docs/reference/training.md."""

from keynet.runs.cli import evaluate_main

if __name__ == "__main__":
    evaluate_main()
