"""The train and evaluate programs."""
