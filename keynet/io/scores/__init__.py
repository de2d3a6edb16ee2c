"""Scores in MusicXML, kern, MEI and ABC, as notes. Reading them needs the extra `scores`."""

from keynet.io.scores.formats import SCORE_SUFFIXES, SHARED_SUFFIXES, score_format
from keynet.io.scores.reading import read_score

__all__ = ["SCORE_SUFFIXES", "SHARED_SUFFIXES", "read_score", "score_format"]
