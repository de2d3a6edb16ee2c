"""Changes of key made in a training batch: a piece moves to another key, or gives way to another piece."""

import torch
from torch import Tensor
from torch.nn import functional

from keynet.theory import NO_KEY

_SHORTEST_SECONDS = 14.0  # of a piece that is spliced
_MARGIN_SECONDS = 2.0  # at either end, with no change
_OWN_SHARE = 0.5  # of the splices, in which the piece goes on in another key
_RETURN_CHANCE, _AWAY_SECONDS = 0.3, (5.0, 16.0)
_FADE_CHANCE, _LONGEST_FADE_SECONDS = 0.5, 10.0  # into another piece
_SEMITONES = (1, 1, 2, 2, 3, 4, 5, 5, -1, -2, -2, -3, -4, -5, -5, 6)
_BINS_PER_SEMITONE = 3


class Splices:
    """A random splice for each piece of a batch, with some `chance`. `lengths` and `has_key` are (batch,).

    Attributes:
        is_spliced: (batch,) bool.
    """

    def __init__(
        self, lengths: Tensor, has_key: Tensor, frames: int, frame_rate: float, chance: float
    ) -> None:
        batch, device = len(lengths), lengths.device

        def uniform(low: float = 0.0, high: float | Tensor = 1.0) -> Tensor:
            return low + (high - low) * torch.rand(batch, device=device)

        seconds = lengths / frame_rate
        can_splice = has_key & (seconds >= _SHORTEST_SECONDS)
        self.is_spliced = can_splice & (uniform() < chance)
        is_own = (uniform() < _OWN_SHARE) | ~can_splice.roll(1)
        rows, columns = torch.arange(batch, device=device), torch.arange(frames, device=device)
        rows = torch.where(is_own, rows, rows.roll(1))
        self._other = (rows[:, None], columns % lengths[rows, None])
        choices = torch.tensor(_SEMITONES, device=device)
        self._semitones = (choices[torch.randint(len(choices), (batch,), device=device)] * is_own)[:, None]

        start = uniform(_MARGIN_SECONDS, seconds - _MARGIN_SECONDS)
        end = torch.where(uniform() < _RETURN_CHANCE, start + uniform(*_AWAY_SECONDS), torch.inf)
        fade = uniform(0, _LONGEST_FADE_SECONDS) * (~is_own & (uniform() < _FADE_CHANCE)) + 1 / frame_rate
        inside = torch.minimum(columns / frame_rate - start[:, None], end[:, None] - columns / frame_rate)
        is_changed = self.is_spliced[:, None] & (columns < lengths[:, None])
        self._share = ((0.5 + inside / fade[:, None]).clamp(0, 1) * is_changed)[..., None]

    def of_pitchgram(self, pitchgram: Tensor) -> Tensor:
        """(batch, frames, bins)"""
        reach = _BINS_PER_SEMITONE * max(map(abs, _SEMITONES))
        bins = (
            torch.arange(pitchgram.shape[-1], device=pitchgram.device)
            + reach
            - _BINS_PER_SEMITONE * self._semitones
        )
        other = functional.pad(pitchgram[self._other], (reach, reach)).gather(
            -1, bins[:, None].expand_as(pitchgram)
        )
        mixed = pitchgram.expm1().square().lerp(other.expm1().square(), self._share.to(other)).sqrt().log1p()
        # Transposing empties some bins, which would give the splice away.
        is_heard = (pitchgram.amax(1, keepdim=True) > 0) & (other.amax(1, keepdim=True) > 0)
        return torch.where(self.is_spliced[:, None, None], mixed * is_heard, pitchgram)

    def of_classes(self, values: Tensor) -> Tensor:
        """(batch, frames, 25) labels or scores. They change in the middle of a fade."""
        keys = torch.arange(NO_KEY, device=values.device)
        classes = functional.pad(keys // 12 * 12 + (keys - self._semitones) % 12, (0, 1), value=NO_KEY)
        other = values[self._other].gather(-1, classes[:, None].expand_as(values))
        return torch.where(self._share > 0.5, other, values)
