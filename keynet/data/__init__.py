"""Datasets, splits, the feature cache and batches."""
