"""`model=keynet`: a small transposition-equivariant network for the global key, its scale, local keys and "no key"."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from keynet.data.augment.pitchgram import augment_pitchgram, long_and_short, narrow_band
from keynet.data.augment.splicing import Splices
from keynet.data.batching.batch import Batch
from keynet.data.piece import Piece
from keynet.errors import KeynetError, require_positive
from keynet.features.base import Feature
from keynet.models.base import TonalityModel
from keynet.models.keynet.designs import DESIGNS, FrameStem
from keynet.models.keynet.network import KeyNetwork, Steps, fuse_logits, mean_spectrum
from keynet.models.keynet.spectra import lack_of_bass
from keynet.models.keynet.stems import NoteStem, SpectrumStem
from keynet.models.keynet.targets import (
    allowed_by_frame,
    allowed_in_excerpt,
    by_step,
    changes_of_key,
    distillation_loss,
    path_loss,
    scale_loss,
    smoothed_loss,
)
from keynet.models.layers.pooling import frame_mask
from keynet.models.learning.agreement import agreement_loss, signatures
from keynet.models.learning.optimizer import MuonWithAdam
from keynet.registry import MODELS
from keynet.theory import NO_KEY, tasks
from keynet.theory.local_keys import decode_local_keys
from keynet.theory.timeline import UNLABELLED, resample_scores

_CHUNK_STEPS = 1024
_WARM_UP = 0.05  # of all the steps of training
_FIXED_CHANGE_COST = 2.0
_SPLICED_SHARE, _KEPT_SHARE = 0.8, 0.7
# The log of the changes of key a second, in pop and in classical music.
_RARE_CHANGES, _FREQUENT_CHANGES = -5.1, -4.4
_CLASSICAL_CHANGE_COST = 2.0
_RATE_WEIGHT, _SCALE_WEIGHT, _PATH_WEIGHT = 0.3, 0.6, 0.15
_AUDIO_WIDTH, _NOTE_WIDTH = 32, 48
_AUDIO_DILATIONS = (1, 2, 4, 0)
_NOTE_DILATIONS = (1, 2, 4, 8, 0, 16)


class Embeddings(NamedTuple):
    """Features of the 12 pitch classes, from C up. Transposing the music rolls that axis.

    Attributes:
        steps: (batch, steps, 12, 16), zero in silence and padding.
        piece: (batch, 12, 16): the mean of the steps, by their weight in the global key.
        step_seconds: The length of a step.
    """

    steps: Tensor
    piece: Tensor
    step_seconds: float


@MODELS.register("keynet")
class Keynet(TonalityModel):
    """`dilations` has one number for each block: how many steps away it looks, or 0 for the mean around it.

    That and `width` go by the feature unless given. With `ends`, the global key also weighs how the piece starts
    and ends. An earlier `design` is for stored models; `designs.py` says how they differ.
    """

    task = tasks.KEY_OR_NONE
    feature_kinds = ("pitchgram", "piano_roll")
    learns_local_keys_itself = True

    def __init__(
        self,
        feature: Feature,
        width: int | None = None,
        stem_width: int = 16,
        dilations: Sequence[int] | None = None,
        ends: bool | None = None,
        dropout: float = 0.05,
        disturbance: float = 1.0,
        local_weight: float = 1.0,
        learning_rate: float = 0.004,
        fine_tuning_rate: float = 0.001,
        weight_decay: float = 0.05,
        smoothing: float | None = None,
        agreement: float = 0.0,
        design: int | None = None,
        corrections_only: bool = False,
    ) -> None:
        super().__init__(feature)
        if width is None:
            width = _NOTE_WIDTH if feature.reads_notes else _AUDIO_WIDTH
        require_positive(width=width, learning_rate=learning_rate, fine_tuning_rate=fine_tuning_rate)
        if dilations is None:
            dilations = _NOTE_DILATIONS if feature.reads_notes else _AUDIO_DILATIONS
        if stem_width < 4 or not 0 <= dropout < 1 or any(dilation < 0 for dilation in dilations):
            raise KeynetError(
                "model=keynet needs a stem_width from 4, a dropout below 1, and dilations from 0"
            )
        if min(disturbance, local_weight, weight_decay, smoothing or 0, agreement) < 0:
            raise KeynetError(
                "model.disturbance, local_weight, weight_decay, smoothing and agreement cannot be negative"
            )
        self.design = max(DESIGNS) if design is None else design
        if self.design not in DESIGNS:
            raise KeynetError(f"model.design is {design}; expected 1 to 5, or null")
        traits = DESIGNS[self.design]
        self.shortest_seconds, self.tells_scales = traits.shortest_seconds, traits.tells_scales
        self.prices = traits.prices
        stem: SpectrumStem | FrameStem | NoteStem = NoteStem()
        if not feature.reads_notes:
            stem = (
                SpectrumStem(stem_width)
                if traits.hears_mean_spectrum
                else FrameStem(feature.size, stem_width)
            )
        ends = (feature.reads_notes or traits.weighs_ends_of_audio) if ends is None else ends
        self.network = KeyNetwork(stem, feature.frame_rate, width, dilations, ends, dropout, traits)
        self.infers_change_cost = smoothing is None and traits.estimates_change_rate
        self.smoothing = _FIXED_CHANGE_COST if smoothing is None else smoothing
        self.disturbance, self.local_weight, self.agreement = disturbance, local_weight, agreement
        self.learning_rate, self.fine_tuning_rate = learning_rate, fine_tuning_rate
        self.weight_decay, self.corrections_only = weight_decay, corrections_only
        if corrections_only and not self.network.change_head:
            raise KeynetError("model.corrections_only=true needs audio, and a model of design 5")

    def setup(self, stage: str) -> None:
        """A run trains either the two correcting heads or all the rest."""
        network = self.network
        if stage == "fit" and network.change_head and network.narrow_band_head:
            if self.corrections_only:
                self.requires_grad_(False)
            for head in network.change_head, network.narrow_band_head:
                head.requires_grad_(self.corrections_only)

    def steps(self, frames: Tensor) -> Steps:
        """(batch, frames, size), padded with zeros, through the network in overlapping chunks."""
        stride, context = self.network.stride, self.network.context_frames
        frames = functional.pad(frames, (0, 0, 0, -frames.shape[1] % stride))
        chunks = []
        for start in range(0, frames.shape[1], _CHUNK_STEPS * stride):
            lead = min(start, context)
            chunk = self.network.encode(frames[:, start - lead : start + _CHUNK_STEPS * stride + context])
            chunks.append([output[:, lead // stride :][:, :_CHUNK_STEPS] for output in chunk])
        return Steps(*(torch.cat(parts, dim=1) for parts in zip(*chunks, strict=True)))

    def class_scores(self, frames: Tensor, lengths: Tensor) -> Tensor:
        return self.network.pool(self.steps(frames * frame_mask(lengths, frames.shape[1])[..., None]))

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """(batch, 2, 12) logits of the keys. `class_scores` has "no key" as well."""
        return self.class_scores(frames, lengths)[:, :NO_KEY].unflatten(1, (2, 12))

    def scale_cases(self, steps: Steps) -> Tensor:
        """(batch, 24, 5) logits, for a model that `tells_scales`. `theory.scale` names the five cases of a key."""
        return self.network.scale_cases(steps)

    def embeddings(self, frames: Tensor, lengths: Tensor | None = None) -> Embeddings:
        """What the network makes of the music, for a head or an analysis of your own. Gradients pass through.

        Args:
            frames: (batch, frames, size), from `self.feature`.
            lengths: (batch,) how many frames of each piece are music and not padding. By default, all are.
        """
        if lengths is not None:
            frames = frames * frame_mask(lengths, frames.shape[1])[..., None]
        steps = self.steps(frames)
        by_step = steps.evidence * steps.activity[..., None, None]
        return Embeddings(by_step, self.network.mean_evidence(steps), self.network.step_seconds)

    def local_log_probabilities(self, frames: Tensor, window: float) -> np.ndarray:
        """The network has its own reach in time, so it needs no `window`."""
        return self._every_tenth(self.steps(frames[None]), len(frames))

    def local_classes(self, frames: Tensor, window: float, smoothing: float | None = None) -> np.ndarray:
        steps = self.steps(frames[None])
        change_cost = float(self.change_cost(steps)) if smoothing is None else smoothing
        global_key = int(self.network.pool(steps).argmax())
        return decode_local_keys(self._every_tenth(steps, len(frames)), change_cost, self.prices, global_key)

    def change_cost(self, steps: Steps) -> Tensor:
        """(batch,) nat-seconds: the less often such music changes key, the more evidence a change needs."""
        rate = self.network.mean_change_rate(steps)
        if "key" in self.change_costs or not self.infers_change_cost:
            return torch.full_like(rate, self.smoothing)
        rarity = ((rate - _FREQUENT_CHANGES) / (_RARE_CHANGES - _FREQUENT_CHANGES)).clamp(0, 1)
        ratio = DESIGNS[self.design].song_change_costs[self.feature.reads_notes] / _CLASSICAL_CHANGE_COST
        return _CLASSICAL_CHANGE_COST * (rarity * math.log(ratio)).exp()

    def _every_tenth(self, steps: Steps, frames: int) -> np.ndarray:
        scores = steps.sharpened[0].log_softmax(-1).float().cpu().numpy()
        stride, rate = self.network.stride, self.feature.frame_rate
        centres = (np.arange(len(scores)) * stride + (stride - 1) / 2) / rate
        return resample_scores(scores, centres, frames / rate)

    def learns_from(self, piece: Piece) -> bool:
        return piece.label is not None or bool(piece.segments) or self.agreement > 0

    @property
    def _expects_whole_pieces(self) -> bool:
        """A score has its true ends, while a recording is often a clip or a loop."""
        return self.network.ends and self.feature.reads_notes

    def loss(self, batch: Batch) -> Tensor:
        parts = long_and_short(batch, self.feature.frame_rate, 0.1 if self._expects_whole_pieces else 0.35)
        if self.corrections_only:
            return torch.cat([self._correction_losses(part) for part, _ in parts]).mean()
        return torch.cat([self._losses(part, is_cut) for part, is_cut in parts]).mean()

    def _losses(self, batch: Batch, is_cut: bool) -> Tensor:
        steps = self.steps(self._disturbed(batch.frames, batch))
        allowed, counted = by_step(allowed_by_frame(batch), self.network.stride), _counted_steps(steps)
        local = (smoothed_loss(self.key_loss, steps.local, allowed) * counted).sum(1) / counted.sum(1).clamp(
            min=1
        )
        return self.local_weight * local + self._global_losses(steps, batch, is_cut)

    def _disturbed(self, frames: Tensor, batch: Batch) -> Tensor:
        if not self.disturbance or self.feature.reads_notes:
            return frames
        return augment_pitchgram(frames, self.disturbance, keyless=~batch.allowed[:, :NO_KEY].any(1))

    def _correction_losses(self, batch: Batch) -> Tensor:
        """The two heads learn what the rest of the network makes of the same music, unspliced and with its bass."""
        network, frames, stride = self.network, batch.frames, self.network.stride
        plain, allowed = self.steps(frames), allowed_by_frame(batch)
        has_key = allowed[..., :NO_KEY].any(2).all(1)
        splices = Splices(batch.lengths, has_key, frames.shape[1], self.feature.frame_rate, _SPLICED_SHARE)
        steps = self.steps(splices.of_pitchgram(frames))
        wanted = by_step(
            splices.of_classes(plain.local.repeat_interleave(stride, 1)[:, : frames.shape[1]]), stride
        )
        counted = _counted_steps(steps)
        losses = (distillation_loss(steps.sharpened, wanted) * counted).sum(1) / counted.sum(1).clamp(min=1)
        by_path = path_loss(steps.sharpened, by_step(splices.of_classes(allowed), stride), counted)
        # A tune or a sample that never had a bass must keep its answer too.
        is_kept = torch.rand_like(losses) < _KEPT_SHARE * lack_of_bass(mean_spectrum(plain))
        narrow = self.steps(torch.where(is_kept[:, None, None], frames, narrow_band(frames)))
        by_band = distillation_loss(network.pool(narrow), network.full_band_logits(plain))
        return losses + _PATH_WEIGHT * by_path * splices.is_spliced + by_band

    def _global_losses(self, steps: Steps, batch: Batch, is_cut: bool) -> Tensor:
        allowed = allowed_in_excerpt(batch) if is_cut or not self._expects_whole_pieces else batch.allowed
        heads = self.network.head_logits(steps)
        losses = torch.stack([smoothed_loss(self.key_loss, logits, allowed) for logits in heads]).sum(0)
        is_open = allowed.sum(1) > 1
        if len(heads) > 1:
            # Where a label allows several keys, each head could choose another, and their mean none of them.
            losses = losses + smoothed_loss(self.key_loss, fuse_logits(heads), allowed) * is_open
        if self.network.rate_head:
            # Changes of key are taken for a Poisson process.
            rate, seconds = (
                self.network.mean_change_rate(steps),
                steps.activity.sum(1) * self.network.step_seconds,
            )
            is_labelled = ~(batch.allowed.all(1) & (batch.local == UNLABELLED).all(1))
            losses = (
                losses
                + _RATE_WEIGHT * (rate.exp() * seconds - changes_of_key(batch.local) * rate) * is_labelled
            )
        if self.tells_scales:
            losses = losses + _SCALE_WEIGHT * scale_loss(self.scale_cases(steps), batch)
        if self.agreement and not is_cut:
            losses = losses + self.agreement * self._disagreement(steps) * is_open
        return losses

    def _disagreement(self, steps: Steps) -> Tensor:
        """(batch,) between the first and the last third of each excerpt."""
        third = max(steps.local.shape[1] // 3, 1)
        first, last = (
            self.network.pool(Steps(*(output[:, part] for output in steps)))[:, :NO_KEY].softmax(-1)
            for part in (slice(third), slice(-third, None))
        )
        return agreement_loss(*(signatures(each.unflatten(1, (2, 12))) for each in (first, last)))

    def configure_optimizers(self) -> Any:
        rate = self.fine_tuning_rate if self.fine_tuning else self.learning_rate
        optimizer = MuonWithAdam(self.parameters(), rate, self.weight_decay)
        total = self.trainer.estimated_stepping_batches
        if not 0 < total < math.inf:
            return optimizer

        def share(step: int) -> float:
            return min((step + 1) / (_WARM_UP * total + 1), max(0.0, 1 - step / total))

        scheduler = torch.optim.lr_scheduler.LambdaLR(optimizer, share)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": scheduler, "interval": "step"}}


def _counted_steps(steps: Steps) -> Tensor:
    """(batch, steps). Rests count too, for the key holds through them; long silence has no key by construction."""
    return functional.max_pool1d(steps.activity[:, None], 5, 1, 2)[:, 0].detach()
