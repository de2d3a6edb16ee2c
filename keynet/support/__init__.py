"""Small helpers that every package may use. No torch."""
