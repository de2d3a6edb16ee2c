"""Pieces of any lengths through a feature together. Each gets the frames that it would get alone."""

from collections import defaultdict
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from keynet.features.base import Feature
from keynet.features.spectral.framing import frame_count

# A CPU is fastest on what fits its caches, and an accelerator on a lot at once: 3 and 50 minutes of sound.
_SAMPLES_AT_ONCE_ON_CPU, _SAMPLES_AT_ONCE = 2**21, 2**25


def frames_of(feature: Feature, pieces: Sequence[Tensor]) -> list[Tensor]:
    """The (frames, size) of each piece's (samples,), or of its (notes, 3)."""
    # A subclass may do anything with a piece's frames, such as average them, so it must opt in for itself.
    pads = vars(type(feature)).get("takes_padding", False)
    frames: dict[int, Tensor] = {}
    for group in groups_of(pieces, equal_only=not pads):
        sizes = [len(pieces[index]) for index in group]
        music = pad_sequence([pieces[index] for index in group], batch_first=True)
        if len(set(sizes)) == 1:
            frames |= zip(group, feature(music), strict=True)
            continue
        hop = round(feature.sample_rate / feature.frame_rate)
        padded = feature(music, torch.tensor(sizes, device=music.device))
        frames |= {
            index: own[: frame_count(size, hop)]
            for index, own, size in zip(group, padded, sizes, strict=True)
        }
    return [frames[index] for index in range(len(pieces))]


def groups_of(pieces: Sequence[Tensor], equal_only: bool = False) -> list[list[int]]:
    """The indices of the pieces that should go through together."""
    kinds = defaultdict(list)
    for index, piece in enumerate(pieces):
        # Equally many notes need not last equally long, so notes go alone.
        kinds[-1 - index if piece.ndim > 1 else len(piece) * equal_only].append(index)
    most = _SAMPLES_AT_ONCE_ON_CPU if pieces and pieces[0].device.type == "cpu" else _SAMPLES_AT_ONCE
    return [
        [kind[position] for position in group]
        for kind in kinds.values()
        for group in by_length([len(pieces[index]) for index in kind], most)
    ]


def by_length(lengths: Sequence[int], most: int) -> list[list[int]]:
    """Indices in groups of like length, each at most `most` long in all when padded. A longer one goes alone."""
    groups: list[list[int]] = []
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        if not groups or (len(groups[-1]) + 1) * lengths[index] > most:
            groups.append([])
        groups[-1].append(index)
    return groups
