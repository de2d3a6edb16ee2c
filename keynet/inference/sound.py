"""Finding the sound in a recording, so that silence around it and an offset under it change nothing."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

_SILENCE = 1e-9  # under the last bit of any recording
_FAINT = 2e-4  # over the dither of 16 bits
_LONGEST_LEAD_IN_SECONDS = 600  # of faint sound, which is held
# Shares of the peak. The first is above dither, and the ringing that a resampler puts before a sudden start.
_ONSET, _ENDING = 3e-3, 1e-5
_SHORTEST_SILENCE_SECONDS = 0.1  # less, such as a codec's delay, is left as it is in training
_OFFSET_EDGE_SECONDS = 0.2
# As shares of an offset: the ripple that any codec adds to it, and the low buzz that AAC and Vorbis do.
_RIPPLE, _BUZZ = 1e-3, 0.25
_BUZZ_HERTZ = 150  # its root-mean-square frequency is under 100 Hz, and that of music is over 300


class Sound:
    """Mono blocks from the first sound on. Frames are then cut at the same places, however late that comes.

    The counts of samples are known once the blocks have been read.
    """

    def __init__(self, blocks: Iterable[np.ndarray], sample_rate: int) -> None:
        self._blocks, self._rate = _without_offset(iter(blocks), sample_rate), sample_rate
        self.before = self.length = self.after = 0

    def __iter__(self) -> Iterator[np.ndarray]:
        loudest = 0.0
        ending, last_loud = 0, np.zeros(0, np.float32)
        for block in self._from_onset():
            self.length += len(block)
            peak = _peak(block)
            loudest = max(loudest, peak)
            if peak > _ENDING * loudest:
                ending, last_loud = self.length, block
            yield block
        if len(last_loud):
            ending -= int(np.argmax(np.abs(last_loud[::-1]) > _ENDING * loudest))
            self.after = self._worth_cutting(self.length - ending)
            self.length -= self.after

    def _from_onset(self) -> Iterator[np.ndarray]:
        lead_in = self._read_lead_in()
        if not lead_in:
            return
        levels = np.abs(lead_in[-1])
        first = int(np.argmax(levels > (_FAINT if levels.max() > _FAINT else _SILENCE)))
        lead_in[-1] = _take(chain(lead_in[-1:], self._blocks), first + self._rate)
        threshold = _ONSET * _peak(lead_in[-1][: first + self._rate])
        head = np.concatenate(lead_in)
        onset = self.before + int(np.argmax(np.abs(head) > threshold))
        cut = max(self._worth_cutting(onset) - self.before, 0)
        self.before += cut
        yield head[cut:]
        yield from self._blocks

    def _read_lead_in(self) -> list[np.ndarray]:
        """Skip silence, then read to the end of what is faint: only what follows tells dither from quiet music."""
        lead_in: list[np.ndarray] = []
        room = _LONGEST_LEAD_IN_SECONDS * self._rate
        for block in filter(len, self._blocks):
            peak = _peak(block)
            if not lead_in and peak <= _SILENCE:
                self.before += len(block)
                continue
            lead_in.append(block)
            room -= len(block)
            if peak > _FAINT or room < 0:
                break
        return lead_in

    def _worth_cutting(self, samples: int) -> int:
        return samples if samples >= _SHORTEST_SILENCE_SECONDS * self._rate else 0


def _without_offset(blocks: Iterator[np.ndarray], sample_rate: int) -> Iterator[np.ndarray]:
    """The front end is deaf to an offset but not to its two ends, which would drown music that is far weaker."""
    head = _take(blocks, sample_rate)
    edge = round(_OFFSET_EDGE_SECONDS * sample_rate)
    opening = head[edge : sample_rate - edge]
    offset = float(opening.mean(dtype=np.float64)) if len(opening) else 0.0
    if not offset or abs(offset) <= opening.std():
        yield head
        yield from blocks
        return
    held = head - offset
    held[:edge] = _no_louder(held[:edge], _gated(opening - offset, offset, sample_rate))
    for block in blocks:
        yield _gated(held[:-edge], offset, sample_rate)
        held = np.concatenate([held[-edge:], block - offset])
    yield (body := _gated(held[:-edge], offset, sample_rate))
    yield _no_louder(held[-edge:], body)


def _no_louder(edge: np.ndarray, neighbour: np.ndarray) -> np.ndarray:
    """Clipped and not muted, which would move the first sound."""
    return edge.clip(-_peak(neighbour), _peak(neighbour))


def _gated(block: np.ndarray, offset: float, sample_rate: int) -> np.ndarray:
    """Silence in place of a block that holds only what a codec made of the offset."""
    share = _peak(block) / abs(offset)
    if share < _RIPPLE or len(block) < 2:
        return np.zeros_like(block)
    is_low = np.diff(block).std() < 2 * np.pi * _BUZZ_HERTZ / sample_rate * block.std()
    return np.zeros_like(block) if share < _BUZZ and is_low else block


def _take(blocks: Iterator[np.ndarray], samples: int) -> np.ndarray:
    """Whole blocks, joined, until there are that many samples or no more."""
    taken = [np.zeros(0, np.float32)]
    for block in blocks:
        taken.append(block)
        samples -= len(block)
        if samples <= 0:
            break
    return np.concatenate(taken)


def _peak(block: np.ndarray) -> float:
    return float(max(block.max(initial=0), -block.min(initial=0)))
