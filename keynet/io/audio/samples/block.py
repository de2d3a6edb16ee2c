"""A stretch of samples as a decoder or a caller gives them: any channels, any type and any rate."""

from typing import NamedTuple

import numpy as np

from keynet.errors import UnreadableFileError
from keynet.io.files import FilePath

BLOCK_FRAMES = 2**18
MIN_RATE, MAX_RATE = 1_000, 3_072_000
MAX_CHANNELS = 64


def check_file_rate(path: FilePath, rate: float) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise UnreadableFileError(path, f"the sample rate is {rate} Hz; expected {MIN_RATE} to {MAX_RATE}")


class Block(NamedTuple):
    channels: list[np.ndarray] | np.ndarray  # each (frames,), integer or float
    rate: float
    names: tuple[str, ...] = ()  # FFmpeg's names of the channels, where they are known

    @property
    def frames(self) -> int:
        return len(self.channels[0])

    @property
    def seconds(self) -> float:
        return self.frames / max(self.rate, 1)

    def part(self, first: int, last: int | None) -> "Block":
        """The frames from `first` up to `last`, or to the end. Either may lie outside the block."""
        frames = slice(max(first, 0), None if last is None else max(last, 0))
        if isinstance(self.channels, np.ndarray):
            return self._replace(channels=self.channels[:, frames])
        return self._replace(channels=[channel[frames] for channel in self.channels])

    def during(self, start: float, end: float | None) -> "Block":
        """Like `part`, in seconds."""
        return self.part(round(start * self.rate), None if end is None else round(end * self.rate))
