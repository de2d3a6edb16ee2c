"""`pretrained`: the shipped audio or MIDI model, by the file."""

from keynet.data.piece import Piece
from keynet.data.sources import FileSource

PRETRAINED = "pretrained"


def shipped_model_for(piece: Piece) -> str:
    """A MIDI file with a SoundFont is meant to be heard, so it goes to the audio model."""
    source = piece.source
    as_notes = isinstance(source, FileSource) and source.soundfont is None and source.has_notes
    return f"{PRETRAINED}-{'midi' if as_notes else 'audio'}"
