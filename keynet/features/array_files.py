"""Reading frames that another program stored in a NumPy file."""

import math
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from keynet.errors import UnreadableFileError
from keynet.io.files import describe_error, open_regular_file

_RATE_TOLERANCE = 0.01  # relative, so that a rounded frame rate passes
_NPY, _NPZ = b"\x93NUMPY", b"PK"
_NUMBERS = "biuf"  # NumPy's codes for booleans, integers and floats


class StoredArray(NamedTuple):
    values: np.ndarray  # with two axes, in the file's order
    frame_rate: float | None = None  # where the file has an entry of that name
    first_centre: float | None = None  # likewise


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
            stored = StoredArray(content) if isinstance(content, np.ndarray) else _entry(path, content, name)
        except UnreadableFileError:
            raise
        except (OSError, ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
            cause = "it holds Python objects" if "pickle" in str(error) else describe_error(error)
            raise UnreadableFileError(path, f"not a readable array of numbers: {cause}") from None
    values = stored.values
    while values.ndim > 2 and len(values) == 1:  # a batch of one, as a network gives
        values = values[0]
    if values.dtype.kind not in _NUMBERS or values.ndim not in (1, 2) or not values.size:
        raise UnreadableFileError(
            path,
            f"it holds {values.dtype} of shape {values.shape}; expected numbers, with a row for each frame",
        )
    return stored._replace(values=np.atleast_2d(values))


def _entry(path: Path, archive: np.lib.npyio.NpzFile, name: str | None) -> StoredArray:
    if name is None:
        matrices = (
            archive.files if len(archive) == 1 else [each for each in archive if _is_matrix(archive, each)]
        )
        name = matrices[0] if len(matrices) == 1 else None
    if name is None or name not in archive:
        raise UnreadableFileError(path, f"choose one of its arrays with feature.array: {', '.join(archive)}")
    return StoredArray(
        np.asarray(archive[name]), _number(archive, "frame_rate"), _number(archive, "first_centre")
    )


def _number(archive: np.lib.npyio.NpzFile, name: str) -> float | None:
    value = np.asarray(archive.get(name, ()))
    return float(value.item()) if value.size == 1 and value.dtype.kind in _NUMBERS else None


def _is_matrix(archive: np.lib.npyio.NpzFile, name: str) -> bool:
    try:
        return np.ndim(archive[name]) >= 2
    except ValueError:  # pickled notes beside the frames
        return False


@dataclass(frozen=True)
class FrameReader:
    """Reads one file's (frames, columns), and refuses a file that is unlike the others."""

    frame_rate: float
    array: str | None
    size: int | None
    time_axis: int | None

    def __call__(self, path: Path) -> Tensor:
        values, rate, _ = read_array(path, self.array)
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
