"""`feature=precomputed`: frames that are already stored, in a `.npy` or `.npz` file for each piece."""

import logging
import math
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from keynet.errors import KeynetError, UnreadableFileError, require_choice, require_count, require_positive
from keynet.features.base import PITCHED_KINDS, Feature, fold_octaves
from keynet.features.pitchgram import Pitchgram
from keynet.io.files import describe_error, open_regular_file
from keynet.registry import FEATURES

logger = logging.getLogger(__name__)

_FILES_TO_INSPECT = 8
_RATE_TOLERANCE = 0.01  # relative, so that a rounded frame rate passes
_CHROMA_BINS = (12, 24, 36)
_NPY, _NPZ = b"\x93NUMPY", b"PK"
_NUMBERS = "biuf"  # NumPy's codes for booleans, integers and floats


@dataclass(frozen=True)
class FrameReader:
    """Reads one file's (frames, columns), and refuses a file that is unlike the others."""

    frame_rate: float
    array: str | None
    size: int | None
    time_axis: int | None

    def __call__(self, path: Path) -> Tensor:
        values, rate = read_array(path, self.array)
        if rate is not None and not math.isclose(rate, self.frame_rate, rel_tol=_RATE_TOLERANCE):
            raise UnreadableFileError(
                path, f"its frame_rate is {rate:g}, but feature.frame_rate is {self.frame_rate:g}"
            )
        frames = values.T if self.time_axis else values
        if frames.shape[1] != self.size:
            if frames.shape[0] != self.size:
                raise UnreadableFileError(
                    path, f"its shape is {values.shape}; expected {self.size} values in each frame"
                )
            frames = frames.T
        with np.errstate(over="ignore"):
            frames = np.ascontiguousarray(frames, dtype=np.float32)
        if not np.isfinite(frames).all():
            raise UnreadableFileError(path, "it holds values that are NaN or infinite")
        return torch.from_numpy(frames)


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
    ) -> None:
        super().__init__()
        if frame_rate is None:
            raise KeynetError("feature=precomputed needs feature.frame_rate, the files' frames a second")
        require_positive(frame_rate=frame_rate)
        require_choice("feature.time_axis", time_axis, (0, 1, None))
        require_choice("feature.first_pitch_class", first_pitch_class, tuple(range(12)))
        if bins_per_octave is not None and (bins_per_octave < 1 or bins_per_octave % 12):
            raise KeynetError(f"feature.bins_per_octave is {bins_per_octave}; expected a multiple of 12")
        self.frame_rate, self.first_pitch_class = frame_rate, first_pitch_class
        self._given_kind, self._given_bins = kind, bins_per_octave
        self.read_frames = FrameReader(frame_rate, array, size, time_axis)
        if size is not None:
            require_count(size=size)
            self._describe(size)

    def resolve(self, settings: dict[str, Any], files: Sequence[Path]) -> dict[str, Any]:
        size, time_axis = self.read_frames.size, self.read_frames.time_axis
        if size is None or (time_axis is None and files):
            arrays = list(islice(_readable_arrays(files, self.read_frames.array), _FILES_TO_INSPECT))
            size, time_axis = _layout([each.shape for each in arrays], size, time_axis)
            self.read_frames = replace(self.read_frames, size=size, time_axis=time_axis)
            self._describe(size)
            if self.kind == "chroma" and any(each.min() < 0 for each in arrays):
                logger.warning(
                    "the frames have negative values; if they are not chroma, set feature.kind=embedding"
                )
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
        return self.transpose(fold_octaves(frames, self.bins_per_octave), self.first_pitch_class)

    def _describe(self, size: int) -> None:
        self.kind = self._given_kind or ("chroma" if 12 in (size, self._given_bins) else "embedding")
        self.folded = self.kind == "chroma"
        self.bins_per_octave = self._given_bins or (
            Pitchgram.bins_per_octave if self.kind == "pitchgram" else 12
        )
        self.size = self.bins_per_octave if self.folded else size
        if self.folded and (size % self.bins_per_octave or (size != 12 and self._given_bins is None)):
            raise KeynetError(
                f"chroma of {size} values needs a feature.bins_per_octave that divides {size}: "
                "12 for semitones in several octaves, 24 for quarter tones"
            )
        if self.kind == "pitchgram" and size != Pitchgram.size:
            raise KeynetError(
                f"a pitchgram has {Pitchgram.size} values in each frame, and the files have {size}"
            )
        if self.first_pitch_class and not self.folded:
            raise KeynetError(f"feature.first_pitch_class is for chroma, and feature.kind is {self.kind}")


def _readable_arrays(files: Sequence[Path], name: str | None) -> Iterator[np.ndarray]:
    """An unreadable file is named later, when its frames are wanted, unless no file can be read."""
    errors = []
    for path in files:
        try:
            yield read_array(path, name).values
        except UnreadableFileError as error:
            errors.append(error)
    if not files:
        raise KeynetError("feature=precomputed needs a manifest of .npy or .npz files; see dataset=manifest")
    if len(errors) == len(files):
        raise errors[0]


def _layout(shapes: list[tuple[int, ...]], size: int | None, time_axis: int | None) -> tuple[int, int]:
    """The size of a frame and the axis of time. Pieces differ in length, while their frames have one size."""
    axes = (0, 1) if time_axis is None else (time_axis,)
    counts = Counter((shape[1 - axis], axis) for axis in axes for shape in shapes)
    layouts = [layout for layout in counts if size in (None, layout[0])]
    if not layouts:
        raise KeynetError(f"feature.size is {size}, but the first file's shape is {shapes[0]}")
    # Clips of one length leave it open. librosa stores chroma with time last, and most else has time first.
    return max(layouts, key=lambda layout: (counts[layout], layout[0] in _CHROMA_BINS, -layout[1]))


class StoredArray(NamedTuple):
    values: np.ndarray  # with two axes, in the file's order
    frame_rate: float | None  # where the file has an entry of that name


def read_array(path: Path, name: str | None = None) -> StoredArray:
    """The array of a `.npy` file, or the one called `name` in a `.npz` file. Nothing is unpickled.

    Without a name, a `.npz` file must hold just one matrix. A vector is taken for a single frame.
    """
    with open_regular_file(path) as file:
        if not file.read(len(_NPY)).startswith((_NPY, _NPZ)):
            raise UnreadableFileError(path, "not a .npy or .npz file, which feature=precomputed needs")
        file.seek(0)
        try:
            content = np.load(file, allow_pickle=False)
            values, rate = (content, None) if isinstance(content, np.ndarray) else _entry(path, content, name)
        except UnreadableFileError:
            raise
        except (OSError, ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
            cause = "it holds Python objects" if "pickle" in str(error) else describe_error(error)
            raise UnreadableFileError(path, f"not a readable array of numbers: {cause}") from None
    while values.ndim > 2 and len(values) == 1:  # a batch of one, as a network gives
        values = values[0]
    if values.dtype.kind not in _NUMBERS or values.ndim not in (1, 2) or not values.size:
        raise UnreadableFileError(
            path,
            f"it holds {values.dtype} of shape {values.shape}; expected numbers, with a row for each frame",
        )
    return StoredArray(np.atleast_2d(values), rate)


def _entry(path: Path, archive: np.lib.npyio.NpzFile, name: str | None) -> tuple[np.ndarray, float | None]:
    if name is None:
        matrices = (
            archive.files if len(archive) == 1 else [each for each in archive if _is_matrix(archive, each)]
        )
        name = matrices[0] if len(matrices) == 1 else None
    if name is None or name not in archive:
        raise UnreadableFileError(path, f"choose one of its arrays with feature.array: {', '.join(archive)}")
    rate = np.asarray(archive.get("frame_rate", ()))
    is_rate = rate.size == 1 and rate.dtype.kind in _NUMBERS
    return np.asarray(archive[name]), float(rate.item()) if is_rate else None


def _is_matrix(archive: np.lib.npyio.NpzFile, name: str) -> bool:
    try:
        return np.ndim(archive[name]) >= 2
    except ValueError:  # pickled notes beside the frames
        return False
