"""Features on disk: computed once, in parallel, written atomically and read lazily."""

import copy
import hashlib
import io
import json
import logging
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
import torch
from torch import Tensor

from keynet.compute import distributed
from keynet.data.loading.workers import MusicReader, gather_unreadable, map_sources
from keynet.data.piece import Source
from keynet.errors import KeynetError
from keynet.features.base import Feature
from keynet.features.batching import frames_of
from keynet.io.atomic import replacing
from keynet.io.files import describe_error

logger = logging.getLogger(__name__)

# Raise this when a feature, a decoder or the synthesiser changes its output.
_CACHE_VERSION = 3
_CHECKSUM_BYTES, _BLOCK_BYTES = 4, 2**20
# What waits for an accelerator at the most. A worker's tensor holds a file open.
_WAITING_PIECES, _WAITING_SAMPLES = 128, 2**26


def cache_folder() -> Path:
    return Path(os.environ.get("KEYNET_CACHE") or platformdirs.user_cache_dir("keynet"))


class FeatureCache:
    """One `.npy` file of (frames, size) for each source, keyed by its identity and the feature's settings.

    A checksum follows the array, where NumPy does not look.
    """

    def __init__(self, feature: Feature, settings: Mapping[str, Any], workers: int | None = None) -> None:
        self.feature = copy.deepcopy(feature).cpu().eval()
        self.workers = workers
        # A user's feature may have weights, which a run with cache=false trains.
        weights = [
            _tensor_digest(each) for each in self.feature.state_dict().values() if torch.is_tensor(each)
        ]
        digest = _digest(json.dumps([_CACHE_VERSION, settings, *weights], sort_keys=True))
        self.folder = cache_folder() / f"{settings['name']}-{digest[:12]}"

    def path(self, source: Source) -> Path:
        return self.folder / f"{_digest(source.identity())}.npy"

    def fill(self, sources: Sequence[Source], accelerator: torch.device | None = None) -> dict[int, str]:
        """Compute what is missing or damaged, a share in each process. Returns why each unreadable source is so.

        Workers compute a piece each; with an `accelerator` they only decode, and it computes batches.
        """
        share = range(distributed.rank(), len(sources), distributed.world_size())
        missing = [index for index in share if not self._holds(sources[index])]
        wanted = [sources[index] for index in missing]
        if accelerator is None or self.feature.reads_notes or self.feature.read_frames:
            errors = list(map_sources(self.compute, wanted, self.workers, "Features"))
        else:
            errors = self._compute_on(accelerator, wanted)
        unreadable = gather_unreadable(zip(missing, errors, strict=True))
        if distributed.world_size() > 1:
            self._require_shared([source for index, source in enumerate(sources) if index not in unreadable])
        return unreadable

    def compute(self, source: Source) -> None:
        path, music = self.path(source), MusicReader.of(self.feature)(source)
        with torch.inference_mode():
            self._store(path, self.feature(music[None])[0])

    def _compute_on(self, device: torch.device, sources: list[Source]) -> list[KeynetError | None]:
        feature = copy.deepcopy(self.feature).to(device)
        errors: list[KeynetError | None] = [None] * len(sources)
        waiting: dict[int, Tensor] = {}
        for index, music in enumerate(
            map_sources(MusicReader.of(feature), sources, self.workers, "Features")
        ):
            if isinstance(music, KeynetError):
                errors[index] = music
            else:
                waiting[index] = music
            is_full = len(waiting) >= _WAITING_PIECES or sum(map(len, waiting.values())) >= _WAITING_SAMPLES
            if not is_full and index + 1 < len(sources):
                continue
            with torch.inference_mode():
                computed = frames_of(feature, [each.to(device) for each in waiting.values()])
            for done, frames in zip(waiting, computed, strict=True):
                try:
                    self._store(self.path(sources[done]), frames)
                except KeynetError as error:
                    errors[done] = error
            waiting = {}
        return errors

    def _store(self, path: Path, frames: Tensor) -> None:
        # In memory first, as NumPy does not say why a write to a file failed.
        np.save(entry := io.BytesIO(), frames.to("cpu", self.feature.cache_dtype).numpy())
        entry.write(_checksum(path, [entry.getbuffer()]))
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with replacing(path) as temporary:
                temporary.write_bytes(entry.getbuffer())
        except OSError as error:
            raise KeynetError(
                f"{self.folder}: cannot write to the feature cache: {describe_error(error)}; "
                "KEYNET_CACHE moves it, and cache=false does without"
            ) from None

    def _holds(self, source: Source) -> bool:
        try:
            if _is_intact(self.path(source)):
                return True
        except (OSError, KeynetError):  # an unreadable source is named when it is read
            return False
        logger.warning("%s: the feature cache has damaged entries, which are computed again", self.folder)
        return False

    def _require_shared(self, sources: list[Source]) -> None:
        with distributed.failing_together():
            if not all(self.path(source).exists() for source in sources):
                raise KeynetError(
                    f"{self.folder}: lacks the other processes' features; "
                    "every machine must see the same KEYNET_CACHE, and the data under the same path"
                )


def open_frames(path: Path) -> np.ndarray:
    return np.load(path, mmap_mode="r")


def _checksum(path: Path, blocks: Iterable[bytes | memoryview]) -> bytes:
    """It covers the name too, so that one entry cannot pass for another."""
    checksum = zlib.crc32(path.name.encode())
    for block in blocks:
        checksum = zlib.crc32(block, checksum)
    return checksum.to_bytes(_CHECKSUM_BYTES)


def _is_intact(path: Path) -> bool:
    with path.open("rb", buffering=0) as file:
        size = os.fstat(file.fileno()).st_size - _CHECKSUM_BYTES
        blocks = (file.read(min(_BLOCK_BYTES, size - start)) for start in range(0, size, _BLOCK_BYTES))
        return size > 0 and _checksum(path, blocks) == file.read(_CHECKSUM_BYTES)


def _tensor_digest(tensor: Tensor) -> str:
    return hashlib.sha256(tensor.contiguous().view(-1).view(torch.uint8).numpy().data).hexdigest()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:32]
