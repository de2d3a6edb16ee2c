"""Tracks that are plainly drums though nothing tells the synthesiser so, as in what a DAW exports.

Both the name and the notes must say it: "Steel Drums" are pitched, and a bass line lies on the keys of a kit.
"""

import re
from collections.abc import Iterator

import numpy as np

from keynet.io.midi.events import NOTE_ON, MidiFile

_KIT = {35, 36, 37, 38, 39, 40, 42, 44, 46, 49, 51, 52, 53, 54, 55, 56, 57, 59, 69, 70, 82}
_TOMS = {41, 43, 45, 47, 48, 50}
_HAND_DRUMS = {60, 61, 62, 63, 64, 65, 66}
_SMALL_PERCUSSION = {54, 56, 58, 69, 70, 73, 74, 75, 76, 77, 80, 81, 82}
# The words of a name, and the General MIDI keys that such a track plays.
_KEYS_BY_NAME = {
    r"(bass|snare)?drum(s|kit|set|loop|track)?|drms?|kit|beats?|kicks?|snares?|claps?|(hi)?hats?|hh|cymbals?"
    r"|crash|ride|schlagzeug|batterie|batt?er[ií]a|trummor|rummut|perkusja": _KIT,
    r"toms?": _TOMS,
    r"congas?|bongos?|timbales?": _HAND_DRUMS,
    r"shakers?|tamb(ourine)?|cowbell|claves?|cabasa|maracas|triangle|guiro": _SMALL_PERCUSSION,
    r"percs?|percussions?|percusi[oó]n|perkussion": _KIT | _HAND_DRUMS | _SMALL_PERCUSSION,
}
_PITCHED_NAME = re.compile(
    r"steel|tuned|pitched|melod|chromatic|mallet|t[iy]mpan|kettle|tongue|hang|organ|marimba|xylo|vibra|glock"
    r"|(\bn|and|&)\W*bass(?!\W*drum)",
    re.IGNORECASE,
)
_WORD = re.compile(r"[A-Z]?[a-zß-ÿ]+|[A-Z]+(?![a-z])")
_LEAST_SHARE = 0.7  # of the notes, on the keys that the name suggests
_DRUM_CHANNEL = 9


def find_drum_tracks(midi: MidiFile) -> Iterator[int]:
    named = {track: keys for track, name in midi.names.items() if (keys := _keys_for(name))}
    if not named:
        return
    hits = midi.of_kind(NOTE_ON)
    hits = hits[
        np.isin(hits["track"], list(named)) & (hits["value"] > 0) & (hits["channel"] != _DRUM_CHANNEL)
    ]
    hits = hits[np.argsort(hits["track"], kind="stable")]
    tracks, firsts = np.unique(hits["track"], return_index=True)
    for track, own in zip(tracks.tolist(), np.split(hits, firsts)[1:], strict=True):
        # A track that holds a whole band is named for the song, so each of its channels has to pass.
        parts = (own["number"][own["channel"] == channel] for channel in np.unique(own["channel"]))
        if all(_are_drum_keys(keys, named[track]) for keys in parts):
            yield track


def _keys_for(name: str) -> list[int]:
    if _PITCHED_NAME.search(name):
        return []
    words = {word.lower() for word in _WORD.findall(name)}
    found = (keys for pattern, keys in _KEYS_BY_NAME.items() if any(re.fullmatch(pattern, w) for w in words))
    return list(set().union(*found))


def _are_drum_keys(played: np.ndarray, expected: list[int]) -> bool:
    """A sampler with one sound may have it on any key."""
    return bool(np.isin(played, expected).mean() >= _LEAST_SHARE or np.ptp(played) == 0)
