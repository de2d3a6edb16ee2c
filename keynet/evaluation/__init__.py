"""Predictions to metrics, reports and plots."""
