"""`pretrained` and `pretrained-open`: the audio or the MIDI model of a shipped pair, by the file."""

from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.weights import model_of_pair


def shipped_model_for(piece: Piece, pair: str) -> str:
    """A MIDI file with a SoundFont is meant to be heard, so it goes to the audio model."""
    source = piece.source
    return model_of_pair(
        pair, isinstance(source, FileSource) and source.soundfont is None and source.has_notes
    )
