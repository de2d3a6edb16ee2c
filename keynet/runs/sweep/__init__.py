"""Sweeps with `-m`: their summary, and searches by Optuna. No torch."""
