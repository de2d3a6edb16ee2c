"""Tonal against atonal by diffusion maps, after İzmirli."""
