"""For a model that takes many passes over a few numbers of each piece: those numbers, made once and kept."""

from collections.abc import Callable, Iterable

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import Dataset

from keynet.compute import distributed
from keynet.data.batching.batch import Batch, Example
from keynet.data.batching.samplers import Draw
from keynet.theory.timeline import UNLABELLED


class CondensedDataset(Dataset[Batch]):
    """Each process reads its own `batches`, and all end up with every piece."""

    def __init__(self, batches: Iterable[Batch], condense: Callable[[Tensor, Tensor], Tensor]) -> None:
        own: list[tuple[int, np.ndarray, np.ndarray, int]] = []
        for batch in batches:
            assert batch.scale_cases is not None
            condensed, allowed = (
                condense(batch.frames, batch.lengths).cpu().numpy(),
                batch.allowed.cpu().numpy(),
            )
            own += zip(batch.pieces.tolist(), condensed, allowed, batch.scale_cases.tolist(), strict=True)
        self.examples = {
            index: Example(
                torch.tensor(frames),
                torch.tensor(allowed),
                torch.full([len(frames)], UNLABELLED),
                index,
                scale_case,
            )
            for index, frames, allowed, scale_case in distributed.gather_lists(own)
        }

    def __getitem__(self, draw: Draw) -> Batch:
        return Batch.collate([self.examples[index] for index in draw.indices], draw.counted)
