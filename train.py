"""Train a model: `python train.py model=spc feature=cqt`. See docs/reference/training.md."""

from keynet.runs.cli import train_main

if __name__ == "__main__":
    train_main()
