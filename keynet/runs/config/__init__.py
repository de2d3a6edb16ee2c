"""A run's settings, its overrides and its output folder."""
