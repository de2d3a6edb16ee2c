"""A tuning that follows the music from track to track of a mix.

Tunings lie on a circle of 100 cents, so each frame's evidence is a vector in the plane, and vectors add up. A piece is
cut into sections wherever their sums point different ways. Each section has one tuning, the one that it would have
alone, so a track that lies halfway between two semitones does not waver between them.
"""

import torch
from torch import Tensor
from torch.nn import functional

_CLEAR_TUNING = 7.5  # a vector's length as a share of the level, from which a frame counts almost in full
_EVIDENCE_FOR_CUT, _EVIDENCE_FOR_NEAR_CUT = 3.0, 8.0  # in seconds of a clear tuning
_NEAR_SECONDS = 40  # to either side
_ROUNDS = 12  # each may cut every section in two; three hours of tracks need about this many


def find_sections(vectors: Tensor, levels: Tensor, frame_rate: float) -> Tensor:
    """From (batch, frames, 2) and (batch, frames) to each frame's section, named by the index of its first frame.

    This is binary segmentation: a section is cut where that adds most to the lengths of the two summed vectors.
    """
    directions = vectors / (_length(vectors) + _CLEAR_TUNING * levels[..., None])
    sums = functional.pad(directions.cumsum(1), (0, 0, 1, 0)) / frame_rate
    up_to_frame, zeros = sums[:, :-1], torch.zeros_like(vectors)
    # Each index stands twice, once for each coordinate, which keeps the traced rounds short.
    first = zeros.long()
    last, frame = first + vectors.shape[1], (first + 1).cumsum(1) - 1
    earliest, latest = (frame + round(sign * _NEAR_SECONDS * frame_rate) for sign in (-1, 1))
    for number in range(_ROUNDS):
        start, end, needed = first, last, _EVIDENCE_FOR_CUT
        if number % 2:  # one odd track among many that agree shows only beside its neighbours
            start, end, needed = first.maximum(earliest), last.minimum(latest), _EVIDENCE_FOR_NEAR_CUT
        before, after = up_to_frame - sums.gather(1, start), sums.gather(1, end) - up_to_frame
        gain = _length(before) + _length(after) - _length(before + after) - needed + zeros
        best = zeros.scatter_reduce(1, first, gain, "amax").gather(1, first)
        cut = first.scatter_reduce(1, first, torch.where(gain < best, first, frame), "amax").gather(1, first)
        is_before = frame < cut
        first, last = torch.where(is_before, first, cut), torch.where(is_before, cut, last)
    return first[..., 0]


def sum_in_section(values: Tensor, sections: Tensor) -> Tensor:
    """For each frame of (batch, frames, size), the sum over its section."""
    index = sections[..., None].expand_as(values)
    return torch.zeros_like(values).scatter_add(1, index, values).gather(1, index)


def _length(vectors: Tensor) -> Tensor:
    return torch.linalg.vector_norm(vectors, dim=-1, keepdim=True)
