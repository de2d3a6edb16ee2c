"""Histograms, Markov chains and hidden Markov models, after Kanyange."""
