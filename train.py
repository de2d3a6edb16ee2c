"""Train a model: `python train.py model=spc feature=cqt`. See docs/training.md."""

from keynet.training.cli import train_main

if __name__ == "__main__":
    train_main()
