"""Waveforms and notes to feature frames, as batched, differentiable modules."""
