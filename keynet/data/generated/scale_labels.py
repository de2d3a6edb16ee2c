"""Scales for generated pieces, model-labelled from the notes that are played."""

from dataclasses import replace

import numpy as np

from keynet.data.generated.sources import ProducedSource
from keynet.data.piece import Piece
from keynet.synth.score.composition import TUNE_ROLES
from keynet.theory.heard_scale import label_by_notes


def with_scale(piece: Piece) -> Piece:
    """`piece` with its scale in its label, if it stays in one key."""
    key, source = piece.label.key if piece.label else None, piece.source
    if key is None or any(segment.key != key for segment in piece.segments):
        return piece
    if not isinstance(source, ProducedSource):
        return replace(piece, label=label_by_notes(key, source.notes()))
    composition = source.score.composition()
    if composition.recorded_chroma is None:
        return replace(piece, label=label_by_notes(key, composition.notes))
    # The real song's chroma replaces the tune, and may hold the degrees that its chords lack.
    label = label_by_notes(key, composition.notes.select(~np.isin(composition.roles, TUNE_ROLES)))
    return piece if label.lacks else replace(piece, label=label)
