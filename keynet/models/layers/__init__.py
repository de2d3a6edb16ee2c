"""Layers and algorithms that several methods share."""
