"""Keys, labels, their spellings and relations. NumPy only."""

from keynet.theory.key import KEYS, MODES, NO_KEY, NOTATIONS, TONIC_NAMES, Key, Mode, Segment
from keynet.theory.label import Label
from keynet.theory.notes import Notes
from keynet.theory.scale import SCALES, Scale
from keynet.theory.spelling import parse_key, parse_label

__all__ = [
    "KEYS",
    "MODES",
    "NOTATIONS",
    "NO_KEY",
    "SCALES",
    "TONIC_NAMES",
    "Key",
    "Label",
    "Mode",
    "Notes",
    "Scale",
    "Segment",
    "parse_key",
    "parse_label",
]
