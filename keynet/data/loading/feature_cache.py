"""Features on disk: computed once, in parallel, written atomically and read lazily."""

import copy
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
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

# Raise this when a feature, a decoder or the synthesiser changes its output.
_CACHE_VERSION = 2
# What waits for an accelerator at the most. A worker's tensor holds a file open.
_WAITING_PIECES, _WAITING_SAMPLES = 128, 2**26


def cache_folder() -> Path:
    return Path(os.environ.get("KEYNET_CACHE") or platformdirs.user_cache_dir("keynet"))


class FeatureCache:
    """One `.npy` file of (frames, size) for each source, keyed by its identity and the feature's settings."""

    def __init__(self, feature: Feature, settings: Mapping[str, Any], workers: int | None = None) -> None:
        self.feature = copy.deepcopy(feature).cpu()
        self.workers = workers
        # A user's feature may have weights, which a run with cache=false trains.
        weights = [_digest(str(each.tolist())) for each in self.feature.parameters()]
        digest = _digest(json.dumps([_CACHE_VERSION, settings, *weights], sort_keys=True))
        self.folder = cache_folder() / f"{settings['name']}-{digest[:12]}"

    def path(self, source: Source) -> Path:
        return self.folder / f"{_digest(source.identity())}.npy"

    def fill(self, sources: Sequence[Source], accelerator: torch.device | None = None) -> dict[int, str]:
        """Compute what is missing, with every process doing a share. Returns why each unreadable source is so.

        Workers compute a piece each; with an `accelerator` they only decode, and it computes batches.
        """
        share = range(distributed.rank(), len(sources), distributed.world_size())
        missing = [index for index in share if not self._holds(sources[index])]
        wanted = [sources[index] for index in missing]
        if accelerator is None or self.feature.reads_notes:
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
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with replacing(path) as temporary, temporary.open("wb") as file:
                np.save(file, frames.to("cpu", self.feature.cache_dtype).numpy())
        except OSError as error:
            raise KeynetError(f"{self.folder}: cannot write to the feature cache: {error.strerror}") from None

    def _holds(self, source: Source) -> bool:
        try:
            open_frames(self.path(source))
        except (OSError, ValueError, EOFError):
            return False
        return True

    def _require_shared(self, sources: list[Source]) -> None:
        with distributed.failing_together():
            if not all(self.path(source).exists() for source in sources):
                raise KeynetError(
                    f"{self.folder}: lacks the other processes' features; "
                    "every machine must see the same KEYNET_CACHE, and the data under the same path"
                )


def open_frames(path: Path) -> np.ndarray:
    return np.load(path, mmap_mode="r")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:32]
