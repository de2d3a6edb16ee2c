"""Padded batches, and the samplers that choose their pieces."""
