"""Lightning's Trainer, loggers and callbacks, for both programs."""
