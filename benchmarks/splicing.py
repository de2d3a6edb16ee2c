"""Changes of key whose times are known, made from real tracks by resampling and splicing."""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from benchmarks.material import find_tracks
from keynet import Key, Segment, detect
from keynet.io.audio import read_audio

RATE = 11_025
# Debian's packages whose music no shipped model has heard. Settings are chosen on the first part alone.
PARTS = {
    "tuning": (
        *("naev-data", "berusky2-data", "freedroidrpg-data"),
        *("marsshooter-data", "unknown-horizons", "starfighter-data"),
    ),
    "report": (
        *("supertuxkart-data", "widelands-data", "colobot-common-sounds"),
        *("redeclipse-data", "flare-game", "megaglest-data"),
    ),
}
_SHORTEST_SECONDS, _LONGEST_SECONDS = 70, 240
_LIFTS, _BRIDGES, _BRIDGE_SECONDS = (1, 2, 3, -2), (2, 3, 4), 20
_TRACKS_IN_MIX, _SECONDS_IN_MIX, _FADE_SECONDS = 5, (40, 75), 8
_CLEAR = 0.7  # the confidence from which an excerpt's key is taken as known


class Music(NamedTuple):
    samples: np.ndarray  # or (notes, 3)
    keys: list[Segment]


class Track(NamedTuple):
    """Its keys are model-labelled by the default model's global key, which no decoder of local keys affects."""

    whole: Music | None  # where the track and each third of it have the same key
    excerpt: Music | None  # from its middle, at A4 = 440 Hz, where that has a clear key
    seed: int


def read_tracks(packages: Path, part: str) -> Iterator[Track]:
    """`packages` has a folder for each of Debian's packages."""
    for path in find_tracks([packages / name for name in PARTS[part]]):
        if "music" not in path.relative_to(packages).parts:
            continue
        samples = read_audio(path, RATE)[: _LONGEST_SECONDS * RATE]
        if len(samples) >= _SHORTEST_SECONDS * RATE:
            seed = zlib.crc32(path.name.encode())
            yield Track(_in_one_key(samples), _clear_excerpt(samples, seed), seed)


def lifted(song: Music, seed: int) -> Music:
    """From some point on, the song is higher or lower."""
    random = np.random.default_rng([seed, 0])
    start = round(random.uniform(0.4, 0.7) * len(song.samples))
    return _moved(song, start, len(song.samples), int(random.choice(_LIFTS)))


def with_bridge(song: Music, seed: int) -> Music:
    random = np.random.default_rng([seed, 1])
    start, semitones = round(random.uniform(0.3, 0.5) * len(song.samples)), int(random.choice(_BRIDGES))
    return _moved(song, start, start + round(_BRIDGE_SECONDS * RATE * 2 ** (semitones / 12)), semitones)


def mixes(excerpts: Sequence[Music], seed: int = 0, fade_seconds: float = _FADE_SECONDS) -> Iterator[Music]:
    """Each excerpt plays once. One track's key gives way to the next in the middle of the fade."""
    order, fade = np.random.default_rng(seed).permutation(len(excerpts)), round(fade_seconds * RATE)
    rise = np.sin(np.linspace(0, np.pi / 2, fade, dtype=np.float32))
    for chosen in np.array_split(order, len(order) // _TRACKS_IN_MIX):
        samples, keys = excerpts[chosen[0]].samples, list(excerpts[chosen[0]].keys)
        for following, [(_, _, key)] in (excerpts[index] for index in chosen[1:]):
            start = len(samples) - fade
            overlap = samples[start:] * rise[::-1] + following[:fade] * rise
            samples = np.concatenate([samples[:start], overlap, following[fade:]])
            keys[-1] = keys[-1]._replace(end=(start + fade / 2) / RATE)
            keys.append(Segment(keys[-1].end, len(samples) / RATE, key))
        yield Music(samples, keys)


def _in_one_key(samples: np.ndarray) -> Music | None:
    keys = {detect(part, RATE).key for part in (samples, *np.array_split(samples, 3))}
    return _labelled(samples, key) if len(keys) == 1 and (key := keys.pop()) else None


def _clear_excerpt(samples: np.ndarray, seed: int) -> Music | None:
    length = min(len(samples), round(np.random.default_rng(seed).uniform(*_SECONDS_IN_MIX) * RATE))
    excerpt = samples[(len(samples) - length) // 2 :][:length]
    excerpt = _resampled(excerpt, -(detect(excerpt, RATE).tuning_cents or 0) / 100)
    alone = detect(excerpt, RATE)
    if not alone.key or alone.confidence < _CLEAR:
        return None
    return _labelled(0.1 * excerpt / excerpt.std(), alone.key)


def _labelled(samples: np.ndarray, key: Key) -> Music:
    return Music(samples, [Segment(0.0, len(samples) / RATE, key)])


def _moved(song: Music, start: int, end: int, semitones: int) -> Music:
    [(_, _, key)] = song.keys
    assert key
    parts = [song.samples[:start], _resampled(song.samples[start:end], semitones), song.samples[end:]]
    edges = (np.cumsum([0, *map(len, parts)]) / RATE).tolist()
    keys = map(Segment, edges, edges[1:], (key, key.transpose(semitones), key))
    return Music(np.concatenate(parts), [each for each in keys if each.start < each.end])


def _resampled(samples: np.ndarray, semitones: float) -> np.ndarray:
    return soxr.resample(samples, RATE * 2 ** (semitones / 12), RATE)
