"""Pieces whose music is made on demand, from a seed or a chord chart."""
