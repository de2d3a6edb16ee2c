"""The two programs, `train.py` and `evaluate.py`."""
