"""Training: `run.train` is the whole run, and the other modules are its steps."""
