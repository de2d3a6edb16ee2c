"""Reading frames that another program stored in a NumPy file."""

import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from keynet.errors import UnreadableFileError
from keynet.io.files import describe_error, open_regular_file

_NPY, _NPZ = b"\x93NUMPY", b"PK"
_NUMBERS = "biuf"  # NumPy's codes for booleans, integers and floats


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
