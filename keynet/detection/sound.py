"""Finding the sound in a recording, so that silence around it and an offset under it change nothing."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

_SILENCE = 1e-9  # under the last bit of any recording
# Shares of the peak. The first is above the ringing that a resampler puts before a sudden start.
_ONSET, _ENDING = 1e-3, 1e-5
_SHORTEST_SILENCE_SECONDS = 0.1  # less, such as a codec's delay, is left as it is in training
_OFFSET_EDGE_SECONDS = 0.2
_OFFSET_RIPPLE = 1e-3  # what resampling and coding make of a constant, as a share of it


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
        for block in self._blocks:
            if _peak(block) > _SILENCE:
                first = int(np.argmax(np.abs(block) > _SILENCE))
                head = _take(chain([block], self._blocks), first + self._rate)
                opening = np.abs(head[: first + self._rate])
                onset = self.before + int(np.argmax(opening > _ONSET * opening.max()))
                cut = max(self._worth_cutting(onset) - self.before, 0)
                self.before += cut
                yield head[cut:]
                yield from self._blocks
            else:
                self.before += len(block)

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
    floor = _OFFSET_RIPPLE * abs(offset)
    held = head - offset
    held[:edge] = 0
    for block in blocks:
        yield _gated(held[:-edge], floor)
        held = np.concatenate([held[-edge:], block - offset])
    held[-edge:] = 0
    yield _gated(held, floor)


def _gated(block: np.ndarray, floor: float) -> np.ndarray:
    return block if _peak(block) > floor else np.zeros_like(block)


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
