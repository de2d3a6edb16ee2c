"""`model=skey`: keys learned with no labels, after Kong et al., STONE (2024) and S-KEY (2025).

Two excerpts of a track must get one key signature, and a transposed excerpt the transposed signature. The mode is
taught by a rule: major where the signature's major tonic sounds more than its minor tonic. That leaves open which
output is C, and one generated C major scale settles it.

Departures: the network is a small one on the peaks of keynet's pitchgram, and ends in a circular correlation. The
scale is heard in training and not after it, as the rule for the mode needs to know the tonics.
"""

from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.compute.precision import full_precision
from keynet.data.batching.batch import Batch
from keynet.data.piece import Piece
from keynet.errors import KeynetError, require_count, require_positive
from keynet.features.base import Feature, fold_octaves
from keynet.models.base import TonalityModel
from keynet.models.layers.circular import CircularLinear
from keynet.models.layers.pooling import frame_mask, mean_frame
from keynet.models.learning.agreement import agreement_loss, signatures
from keynet.models.learning.optimizer import fading_adamw
from keynet.registry import MODELS
from keynet.synth.sound.render import render
from keynet.theory import Notes

_SEMITONES = 72  # of the pitchgram's 84, which leaves an octave to transpose in
_REACH = 6  # semitones that the window may move either way
_STEM_FRAMES = 4
_KERNEL = (1, 7)  # steps and semitones
_AROUND_BINS = 19
_SCALE = (0, 2, 4, 5, 7, 9, 11)
_WARM_UP = 0.2  # the share of training in which only the signature is learned


class _Block(nn.Module):
    """ConvNeXt's block, on (batch, steps, semitones, width)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.around = nn.Conv2d(width, width, _KERNEL, padding="same", groups=width)
        self.mix = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 2 * width), nn.GELU(), nn.Linear(2 * width, width)
        )

    def forward(self, maps: Tensor) -> Tensor:
        return maps + self.mix(self.around(maps.permute(0, 3, 1, 2)).permute(0, 2, 3, 1))


@MODELS.register("skey")
class SKey(TonalityModel):
    """`excerpt` is in seconds. `mode_weight` weighs the rule for the mode, and `balance` that half is major."""

    feature_kinds = ("pitchgram",)
    self_supervised = True

    def __init__(
        self,
        feature: Feature,
        width: int = 8,
        blocks: int = 1,
        excerpt: float = 8.0,
        mode_weight: float = 1.5,
        balance: float = 15.0,
        learning_rate: float = 0.01,
    ) -> None:
        super().__init__(feature)
        require_count(2, width=width)
        require_count(0, blocks=blocks)
        require_positive(excerpt=excerpt, learning_rate=learning_rate)
        if min(mode_weight, balance) < 0:
            raise KeynetError("model.mode_weight and model.balance cannot be negative")
        self.excerpt_frames = max(1, round(excerpt * feature.frame_rate))
        self.mode_weight, self.balance, self.learning_rate = mode_weight, balance, learning_rate
        self.stem = nn.Linear(3 * _STEM_FRAMES, width)
        self.blocks = nn.ModuleList(_Block(width) for _ in range(blocks))
        self.head = CircularLinear(width, 2)

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        return self._keys(frames, lengths, torch.zeros_like(lengths))

    def learns_from(self, piece: Piece) -> bool:
        return True

    def loss(self, batch: Batch) -> Tensor:
        first, second, lengths = self._excerpts(batch)
        shifts, others = (torch.randint_like(lengths, -_REACH, _REACH + 1) for _ in range(2))
        scores = self._keys(
            torch.cat([first, second, first]), lengths.repeat(3), torch.cat([shifts, shifts, others])
        )
        log_keys = scores.flatten(1).log_softmax(-1).view(3, -1, 2, 12)
        one, two, moved = signatures(log_keys.exp())
        loss = agreement_loss(one, two) + sum(
            agreement_loss(each, moved, others - shifts) for each in (one, two)
        )
        tonics = ((one + two).argmax(-1) - shifts) % 12
        log_modes = log_keys.logsumexp(-1)
        is_major = self._sounds_major(batch, tonics)
        mode_loss = -torch.where(is_major, log_modes[..., 0], log_modes[..., 1]).sum(0)
        is_warm = self.global_step >= _WARM_UP * self.trainer.estimated_stepping_batches
        imbalance = (log_modes[:2, :, 0].exp().mean() - 0.5).square()
        loss = (loss + is_warm * self.mode_weight * mode_loss).mean() + self.balance * imbalance
        return loss + self._scale_loss(batch.frames)

    def configure_optimizers(self) -> Any:
        return fading_adamw(self.parameters(), self.learning_rate, self.trainer.estimated_stepping_batches)

    def _keys(self, frames: Tensor, lengths: Tensor, shifts: Tensor) -> Tensor:
        """(batch, 2, 12) logits for each piece played (batch,) `shifts` semitones higher."""
        frames = peaks(frames) * frame_mask(lengths, frames.shape[1])[..., None]
        window = torch.arange(3 * _SEMITONES, device=shifts.device) + 3 * (_REACH - shifts[:, None, None])
        frames = frames.gather(2, window.expand(-1, frames.shape[1], -1))
        frames = functional.pad(frames, (0, 0, 0, -frames.shape[1] % _STEM_FRAMES))
        patches = frames.unflatten(2, (-1, 3)).unflatten(1, (-1, _STEM_FRAMES)).transpose(2, 3).flatten(3)
        maps, steps = self.stem(patches), (lengths + _STEM_FRAMES - 1) // _STEM_FRAMES
        for block in self.blocks:
            maps = block(maps * frame_mask(steps, maps.shape[1])[..., None, None])
        classes = mean_frame(maps.unflatten(2, (-1, 12)).mean(2).flatten(2), steps).unflatten(1, (12, -1))
        classes = classes - classes.mean(1, keepdim=True)
        return self.head(functional.rms_norm(classes, classes.shape[1:], eps=1e-5)).mT

    def _scale_loss(self, like: Tensor) -> Tensor:
        """Minus the log of the probability that the scale is in C major or in A minor."""
        scale = torch.from_numpy(c_major_scale(self.feature.sample_rate)).to(like)
        with full_precision(like.device):
            frames = self.feature(scale[None])
        scores = self.class_scores(frames, torch.tensor([frames.shape[1]], device=like.device))[0]
        return scores.logsumexp(0) - torch.logaddexp(scores[0], scores[21])

    def _excerpts(self, batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
        """One from each half of each piece, (batch, frames, size), and their (batch,) length."""
        halves = batch.lengths // 2
        lengths = halves.clamp(1, self.excerpt_frames)
        room = (halves - lengths).clamp(min=0) + 1
        offsets = torch.arange(min(self.excerpt_frames, batch.frames.shape[1]), device=halves.device)
        pieces = torch.arange(len(halves), device=halves.device)[:, None]
        starts = [begin + torch.randint_like(room, 2**30) % room for begin in (0, halves)]
        first, second = (
            batch.frames[pieces, (start[:, None] + offsets).clamp(max=batch.frames.shape[1] - 1)]
            for start in starts
        )
        return first, second, lengths

    def _sounds_major(self, batch: Batch, tonics: Tensor) -> Tensor:
        """(batch,) whether the pitch class of each of `tonics` is louder than the one 3 semitones below."""
        chroma = fold_octaves(mean_frame(batch.frames.detach(), batch.lengths), 36)[:, 1::3]
        major, minor = chroma.gather(1, torch.stack([tonics, (tonics - 3) % 12], dim=1)).unbind(1)
        return major > minor


def peaks(pitchgram: Tensor) -> Tensor:
    """How far each bin stands above those around it, saturating so that a soft note counts nearly as a loud one.

    On plain magnitudes two excerpts agree most easily on their loudest note, which is the tonic and no signature.
    """
    around = functional.avg_pool1d(pitchgram, _AROUND_BINS, 1, _AROUND_BINS // 2, count_include_pad=False)
    return (2 * (pitchgram - around)).relu().tanh()


@cache
def c_major_scale(sample_rate: int) -> np.ndarray:
    """(samples,): its seven notes in turn, in three octaves at once."""
    rows = [
        (place / 2, (place + 1) / 2, lowest + degree, 90, 0, False)
        for place, degree in enumerate(_SCALE)
        for lowest in (36, 48, 60)
    ]
    return render(Notes.from_rows(rows), sample_rate)
