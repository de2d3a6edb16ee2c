"""`feature=precomputed`: frames that are already stored, in a `.npy` or `.npz` file for each piece."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor

from keynet.errors import KeynetError, UnreadableFileError, require_choice, require_count, require_positive
from keynet.features.array_files import FrameReader, StoredArray, read_array
from keynet.features.base import PITCHED_KINDS, Feature, fold_octaves
from keynet.features.pitchgram import Pitchgram
from keynet.registry import FEATURES

logger = logging.getLogger(__name__)

_FILES_TO_INSPECT = 8
_CHROMA_BINS = (12, 24, 36)
_SAME_NOTE_CORRELATION = 0.15


@FEATURES.register("precomputed")
class Precomputed(Feature):
    """Stored frames. `resolve` takes the settings that are None from the dataset's first files.

    Args:
        frame_rate: Frames a second.
        kind: What the frames are. By default, 12 values are "chroma" and any other number an "embedding".
        array: The name of the frames in a `.npz` file that holds several matrices.
        size: The number of values in a stored frame.
        time_axis: 0 for files of (frames, size), and 1 for files of (size, frames).
        bins_per_octave: For frames of pitches. Chroma with several octaves, such as bass and treble, is summed.
        first_pitch_class: Of chroma that does not start on C: 9 for A.
        chromas: How many chroma vectors lie side by side, such as 2 for bass and treble. They are kept apart.
        first_centre: The time in seconds on which frame 0 is centred. By default it is the entry of that name in a
            `.npz` file, or else 0.
    """

    read_frames: FrameReader

    def __init__(
        self,
        frame_rate: float | None = None,
        kind: str | None = None,
        array: str | None = None,
        size: int | None = None,
        time_axis: int | None = None,
        bins_per_octave: int | None = None,
        first_pitch_class: int = 0,
        chromas: int | None = None,
        first_centre: float | None = None,
    ) -> None:
        super().__init__()
        if frame_rate is None:
            raise KeynetError("feature=precomputed needs feature.frame_rate, the files' frames a second")
        require_positive(frame_rate=frame_rate)
        require_choice("feature.time_axis", time_axis, (0, 1, None))
        require_choice("feature.first_pitch_class", first_pitch_class, tuple(range(12)))
        if bins_per_octave is not None and (bins_per_octave < 1 or bins_per_octave % 12):
            raise KeynetError(f"feature.bins_per_octave is {bins_per_octave}; expected a multiple of 12")
        if chromas is not None:
            require_count(chromas=chromas)
        if not math.isfinite(first_centre or 0):
            raise KeynetError(f"feature.first_centre is {first_centre}; expected a time in seconds")
        self.frame_rate, self.first_centre = frame_rate, first_centre or 0.0
        self.first_pitch_class, self.chromas = first_pitch_class, chromas or 1
        self._given_kind, self._given_bins = kind, bins_per_octave
        self._given_chromas, self._given_centre = chromas, first_centre
        self.read_frames = FrameReader(frame_rate, array, size, time_axis)
        if size is not None:
            require_count(size=size)
            self._describe(size)

    def resolve(self, settings: dict[str, Any], files: Sequence[Path]) -> dict[str, Any]:
        size, time_axis = self.read_frames.size, self.read_frames.time_axis
        if files or size is None:
            arrays = list(islice(_readable_arrays(files, self.read_frames.array), _FILES_TO_INSPECT))
            if size is None or time_axis is None:
                size, time_axis = _layout([each.values.shape for each in arrays], size, time_axis)
            self.read_frames = replace(self.read_frames, size=size, time_axis=time_axis)
            self._describe(size)
            if self.kind == "chroma":
                frames = [each.values.T if time_axis else each.values for each in arrays]
                self._check_chroma([each for each in frames if each.shape[1] == size])
            if self._given_centre is None and arrays[0].first_centre:
                self.first_centre = arrays[0].first_centre
                settings = settings | {"first_centre": self.first_centre}
        return settings | {"kind": self.kind, "size": size, "time_axis": time_axis}

    @property
    def is_pitched(self) -> bool:
        return self.kind != "embedding" and (self.kind in PITCHED_KINDS or self._given_bins is not None)

    def forward(self, frames: Tensor) -> Tensor:
        """Stored (batch, frames, columns) to (batch, frames, size)."""
        if frames.ndim != 3:
            raise KeynetError("this model reads stored frames (feature=precomputed), so it cannot take audio")
        if self.kind != "chroma":
            return frames
        return self.transpose(fold_octaves(frames, self.size), self.first_pitch_class)

    def _describe(self, size: int) -> None:
        is_chroma = 12 in (size, self._given_bins) or self._given_chromas is not None
        self.kind = self._given_kind or ("chroma" if is_chroma else "embedding")
        self.folded = self.kind == "chroma"
        self.bins_per_octave = self._given_bins or (
            Pitchgram.bins_per_octave if self.kind == "pitchgram" else 12
        )
        self.size = self.chromas * self.bins_per_octave if self.folded else size
        if self.chromas > 1 and not (self.folded and size == self.size):
            raise KeynetError(
                f"feature.chromas={self.chromas} is for chroma of {self.chromas * self.bins_per_octave} values, "
                f"and these are {self.kind} frames of {size}"
            )
        if self.folded and (size % self.size or (size != self.size and self._given_bins is None)):
            raise KeynetError(
                f"chroma of {size} values needs feature.chromas, for chroma vectors side by side, or a "
                f"feature.bins_per_octave that divides {size}: 12 adds them up, and 24 is for quarter tones"
            )
        if self.kind == "pitchgram" and size != Pitchgram.size:
            raise KeynetError(
                f"a pitchgram has {Pitchgram.size} values in each frame, and the files have {size}"
            )
        if self.first_pitch_class and not self.folded:
            raise KeynetError(f"feature.first_pitch_class is for chroma, and feature.kind is {self.kind}")

    def _check_chroma(self, pieces: list[np.ndarray]) -> None:
        if any(each.min() < 0 for each in pieces):
            logger.warning(
                "the frames have negative values; if they are not chroma, set feature.kind=embedding"
            )
        if self._given_chromas is None and self.bins_per_octave > 12 and _repeats_every_twelve(pieces):
            raise KeynetError(
                f"feature.bins_per_octave={self.bins_per_octave} means parts of a semitone, but the files look like "
                f"chroma vectors side by side; give feature.chromas={self.bins_per_octave // 12} in its place, "
                "or add feature.chromas=1 if it is right"
            )


def _readable_arrays(files: Sequence[Path], name: str | None) -> Iterator[StoredArray]:
    """An unreadable file is named later, when its frames are wanted, unless no file can be read."""
    errors = []
    for path in files:
        try:
            yield read_array(path, name)
        except UnreadableFileError as error:
            errors.append(error)
    if not files:
        raise KeynetError("feature=precomputed needs a manifest of .npy or .npz files; see dataset=manifest")
    if len(errors) == len(files):
        raise errors[0]


def _repeats_every_twelve(pieces: list[np.ndarray]) -> bool:
    """Whether columns 12 apart rise and fall together. In one chroma they are unrelated notes, and neighbours do."""
    together = {0: 0.0, 1: 0.0, 12: 0.0}
    for frames in pieces:
        changes = frames - frames.mean(0, dtype=float)
        changes -= changes.mean(1, keepdims=True)
        for distance in together:
            together[distance] += (changes * np.roll(changes, distance, axis=1)).sum()
    return together[12] > max(together[1], _SAME_NOTE_CORRELATION * together[0])


def _layout(shapes: list[tuple[int, ...]], size: int | None, time_axis: int | None) -> tuple[int, int]:
    """The size of a frame and the axis of time. Pieces differ in length, while their frames have one size."""
    axes = (0, 1) if time_axis is None else (time_axis,)
    counts = Counter((shape[1 - axis], axis) for axis in axes for shape in shapes)
    layouts = [layout for layout in counts if size in (None, layout[0])]
    if not layouts:
        raise KeynetError(f"feature.size is {size}, but the first file's shape is {shapes[0]}")
    # Clips of one length leave it open. librosa stores chroma with time last, and most else has time first.
    return max(layouts, key=lambda layout: (counts[layout], layout[0] in _CHROMA_BINS, -layout[1]))
