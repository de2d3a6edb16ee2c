"""The network of `model=keynet`, as a plain module. Every layer treats the 12 pitch classes alike.

`encode` is local in time, so a long piece can go through in overlapping chunks; `pool` takes their joined steps.
Silence and padding are the same thing here: zero frames, which no other step hears.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.models.keynet.designs import Design, FrameStem, rename_stored_parameters
from keynet.models.keynet.spectra import SpectrumHead, in_steps, lack_of_bass, step_spectra
from keynet.models.keynet.stems import NoteStem, SpectrumStem
from keynet.models.layers.circular import CircularLinear, normalize_classes
from keynet.theory import NO_KEY
from keynet.theory.scale import SCALE_CASES

_EVIDENCE = 16
_HEAD_WIDTH, _SCALE_WIDTH = 32, 16
_SURROUNDING_STEPS = 14  # to either side
_NEAR_STEPS = 8  # to either side; with no sound that near, there is no local key
_QUIETEST = 0.1  # a frame with a lower peak is silent: about 60 dB under the piece
_END_SECONDS = (1.5, 8.0)
_FORCED_LOGIT = 200.0
_RATE_WIDTH = 8
_CHANGE_DILATIONS = (1, 2, 4)
_SPECTRUM_SHARE = 0.4  # of the say in the global key
_VOTE_SHARE, _VOTE_GAIN = 0.5, 1.5
_AMPLE_SECONDS, _SHORT_CLIP_EXPONENT = 30.0, 0.08
_USUAL_RATE = -5.0  # the log of the changes of key a second


class Steps(NamedTuple):
    local: Tensor  # (batch, steps, 25) logits: the 24 keys, then "no key"
    evidence: Tensor  # (batch, steps, 12, channels)
    weight: Tensor  # (batch, steps): the step's say in the global key
    activity: Tensor  # (batch, steps): the share of the step that is not silent
    change_rate: Tensor  # (batch, steps): the log of how often such music changes key, a second
    spectra: Tensor  # (batch, steps, pitches, channels), of which only the sum counts; empty for notes
    sharpened: Tensor  # `local` after the change head. Only the local keys go by it.


def _window_sum(values: Tensor, reach: int) -> Tensor:
    """(batch, steps, channels): each step's sum over `reach` steps to either side."""
    totals = functional.pad(values, (0, 0, reach + 1, reach)).cumsum(1)
    return totals[:, 2 * reach + 1 :] - totals[:, : -2 * reach - 1]


def _class_logits(scores: Tensor) -> Tensor:
    """(..., 12, 3) major, minor and keyless scores to (..., 25)."""
    return torch.cat([scores[..., 0], scores[..., 1], scores[..., 2].mean(-1, keepdim=True)], dim=-1)


def _toward_no_key(logits: Tensor, amount: Tensor) -> Tensor:
    return logits + functional.pad(_FORCED_LOGIT * amount[..., None], (24, 0))


def mean_spectrum(steps: Steps) -> Tensor:
    return steps.spectra.sum(1) / (steps.activity.sum(1)[:, None, None] + 1e-3)


def fuse_logits(head_logits: list[Tensor]) -> Tensor:
    """Those of `KeyNetwork.head_logits`, as one."""
    return head_logits[0].lerp(head_logits[1], _SPECTRUM_SHARE) if len(head_logits) > 1 else head_logits[0]


class _Block(nn.Module):
    """Mixes each step with those `dilation` before and after it, or with the mean of its surroundings for 0."""

    def __init__(self, width: int, dilation: int, dropout: float) -> None:
        super().__init__()
        self.dilation, self.dropout = dilation, dropout
        self.over_time = nn.Linear((3 if dilation else 2) * width, width)
        self.over_pitch = CircularLinear(width, width)

    def forward(self, hidden: Tensor, activity: Tensor) -> Tensor:
        own = normalize_classes(hidden)
        heard = own * activity[..., None, None]
        if self.dilation:
            padded = functional.pad(heard, (0, 0, 0, 0, self.dilation, self.dilation))
            others = [padded[:, : -2 * self.dilation], padded[:, 2 * self.dilation :]]
        else:
            count = _window_sum(activity[..., None], _SURROUNDING_STEPS)
            others = [2 * (_window_sum(heard.flatten(2), _SURROUNDING_STEPS) / (count + 1)).view_as(own)]
        mixed = self.over_time(torch.cat([own, *others], dim=-1)).relu()
        if self.training and self.dropout:
            # Whole channels of a piece, as neighbouring steps would stand in for single values.
            mixed = mixed * functional.dropout(torch.ones_like(mixed[:, :1, :1]), self.dropout)
        return hidden + self.over_pitch(mixed)


class _ChangeHead(nn.Module):
    """Corrects the steps' scores, which blur a change of key, by what the stem hears just around each step."""

    def __init__(self, width: int) -> None:
        super().__init__()
        narrow = max(width // 2, 2)
        self.entry = nn.Linear(2 * width, narrow)
        self.blocks = nn.ModuleList(_Block(narrow, dilation, 0.0) for dilation in _CHANGE_DILATIONS)
        self.exit = nn.Linear(narrow, 3)
        nn.init.zeros_(self.exit.weight)
        nn.init.zeros_(self.exit.bias)

    def forward(self, first: Tensor, last: Tensor, activity: Tensor) -> Tensor:
        """From the inputs and the outputs of the network's blocks to (batch, steps, 25)."""
        hidden = self.entry(torch.cat([normalize_classes(first), last], dim=-1))
        for block in self.blocks:
            hidden = block(hidden, activity)
        return _class_logits(2 * self.exit(normalize_classes(hidden)))


class _NarrowBandHead(nn.Module):
    """Corrects the global key of a piece with no bass, whose lowest voice the other heads take for one."""

    def __init__(self, views: int, width: int) -> None:
        super().__init__()
        self.spectrum = SpectrumHead(width, outputs=_EVIDENCE)
        self.head = nn.Sequential(
            CircularLinear((views + 1) * _EVIDENCE + 2, _HEAD_WIDTH), nn.ReLU(), nn.Linear(_HEAD_WIDTH, 3)
        )
        for parameter in self.head[2].parameters():
            nn.init.zeros_(parameter)

    def forward(self, logits: Tensor, views: Tensor, spectrum: Tensor) -> Tensor:
        """(batch, 25), which is exactly zero for a piece with bass."""
        chances = logits[:, :NO_KEY].softmax(-1).unflatten(1, (2, 12)).transpose(1, 2)
        scores = self.head(torch.cat([views, self.spectrum(spectrum), 2 * chances], dim=-1))
        return _class_logits(scores) * lack_of_bass(spectrum)[:, None]


class KeyNetwork(nn.Module):
    def __init__(
        self,
        stem: SpectrumStem | FrameStem | NoteStem,
        frame_rate: float,
        width: int,
        dilations: Sequence[int],
        ends: bool,
        dropout: float,
        design: Design,
    ) -> None:
        super().__init__()
        # Frames blur a sound's ends, so the network allows for one; the exact length is known before it.
        blur = min(design.estimates_change_rate / frame_rate, 2 / 3 * design.shortest_seconds)
        self.shortest_seconds = design.shortest_seconds - blur
        self.stem, self.stride, self.ends = stem, stem.stride, ends
        self.step_seconds = stem.stride / frame_rate
        reach = sum(dilation or _SURROUNDING_STEPS for dilation in dilations) + 1
        self.context_frames = stem.stride * max(reach, _NEAR_STEPS)
        self.entry = CircularLinear(stem.channels, width)
        self.blocks = nn.ModuleList(_Block(width, dilation, dropout) for dilation in dilations)
        self.exit = nn.Linear(width, 4 + _EVIDENCE)
        views = 1 + 2 * len(_END_SECONDS) * ends
        self.head = nn.Sequential(
            CircularLinear(views * _EVIDENCE, _HEAD_WIDTH), nn.ReLU(), nn.Linear(_HEAD_WIDTH, 3)
        )
        self.spectrum_head = SpectrumHead(width) if isinstance(stem, SpectrumStem) else None
        self.rate_head = None
        if design.estimates_change_rate:
            self.rate_head = nn.Sequential(
                nn.Linear(width, _RATE_WIDTH), nn.ReLU(), nn.Linear(_RATE_WIDTH, 1)
            )
        self.scale_head = None
        if design.tells_scales:
            self.scale_head = nn.Sequential(
                CircularLinear(2 * _EVIDENCE, _SCALE_WIDTH),
                nn.ReLU(),
                nn.Linear(_SCALE_WIDTH, 2 * SCALE_CASES),
            )
        self.change_head = self.narrow_band_head = None
        if design.corrects_audio and self.spectrum_head:
            self.change_head, self.narrow_band_head = _ChangeHead(width), _NarrowBandHead(views, width)
            self.context_frames += stem.stride * sum(_CHANGE_DILATIONS)
        self.register_load_state_dict_pre_hook(rename_stored_parameters)

    def encode(self, frames: Tensor) -> Steps:
        """(batch, frames, size), in a multiple of `stride` frames. A step hears `context_frames` to either side."""
        activity = in_steps((4 * (frames.amax(-1) - _QUIETEST)).clamp(0, 1), self.stride).mean(2)
        heard = step_spectra(frames, self.stride) if self.spectrum_head else frames
        hidden = first = self.entry(normalize_classes(self.stem(heard)))
        for block in self.blocks:
            hidden = block(hidden, activity)
        hidden = normalize_classes(hidden)
        outputs = self.exit(hidden)
        rate = _USUAL_RATE + (4 * self.rate_head(hidden).mean((-2, -1)) if self.rate_head else 0 * activity)
        alone = (1 - 4 * _window_sum(activity[..., None], _NEAR_STEPS)[..., 0]).relu()
        local = _toward_no_key(_class_logits(2 * outputs[..., :3]), alone)
        weight = activity * (0.05 + outputs[..., 3].mean(-1).sigmoid())
        spectra = heard if self.spectrum_head else activity.new_empty(*activity.shape, 0, 0)
        sharpened = local + self.change_head(first, hidden, activity) if self.change_head else local
        return Steps(local, outputs[..., 4:].relu(), weight, activity, rate, spectra, sharpened)

    def pool(self, steps: Steps) -> Tensor:
        """(batch, 25) logits for the whole piece."""
        logits = self.full_band_logits(steps)
        if not self.narrow_band_head:
            return logits
        return logits + self.narrow_band_head(logits, self._views(steps)[1], mean_spectrum(steps))

    def full_band_logits(self, steps: Steps) -> Tensor:
        """`pool`, with no correction for a lack of bass."""
        logits = fuse_logits(self.head_logits(steps))
        if not self.spectrum_head:
            return logits
        seconds = steps.activity.sum(1, keepdim=True) * self.step_seconds
        ample = seconds.clamp(self.shortest_seconds, _AMPLE_SECONDS) / _AMPLE_SECONDS
        # Means blur the keys of a piece that changes key into a third one, so in a long piece the steps also vote.
        votes = (functional.normalize(steps.weight, p=1)[:, None] @ steps.local.softmax(-1))[:, 0]
        logits = logits + _VOTE_SHARE * ample * (_VOTE_GAIN * (votes + 1e-4).log() - logits)
        # A few seconds of a real recording mislead more often than those of a made-up one.
        return logits * ample**_SHORT_CLIP_EXPONENT

    def head_logits(self, steps: Steps) -> list[Tensor]:
        """(batch, 25) logits by the steps, then by the mean spectrum. Each learns alone, so they err apart."""
        shares, views = self._views(steps)
        head_logits = [_class_logits(self.head(views)) + 0.5 * (shares[:, :1] @ steps.local)[:, 0]]
        if self.spectrum_head:
            head_logits.append(_class_logits(self.spectrum_head(mean_spectrum(steps))))
        is_too_short = (steps.activity * self.step_seconds).sum(1) < self.shortest_seconds
        return [_toward_no_key(logits, is_too_short.to(logits.dtype)) for logits in head_logits]

    def _views(self, steps: Steps) -> tuple[Tensor, Tensor]:
        """The steps' (batch, views, steps) shares in the whole piece and in its ends, and the evidence of those."""
        seconds = steps.activity * self.step_seconds
        elapsed = seconds.cumsum(1)
        weights = [steps.weight]
        if self.ends:
            distances = (elapsed - seconds, elapsed.amax(1, keepdim=True) - elapsed)
            weights += [steps.activity * (-far / span).exp() for far in distances for span in _END_SECONDS]
        shares = functional.normalize(torch.stack(weights, dim=1), p=1, dim=-1)
        return shares, (shares @ steps.evidence.flatten(2)).unflatten(-1, (12, -1)).transpose(1, 2).flatten(2)

    def mean_evidence(self, steps: Steps) -> Tensor:
        """(batch, 12, channels): each step's evidence, by its weight."""
        shares = functional.normalize(steps.weight, p=1)[:, None]
        return (shares @ steps.evidence.flatten(2))[:, 0].unflatten(-1, (12, -1))

    def scale_cases(self, steps: Steps) -> Tensor:
        """(batch, 24, 5) logits: if the piece is in that key, its three scales, `UNSETTLED` and `ROOT_ONLY`."""
        assert self.scale_head
        evidence = self.mean_evidence(steps)
        # The logarithm tells a rare note from an absent one.
        scores = self.scale_head(torch.cat([evidence, (30 * evidence).log1p()], dim=-1))
        return torch.cat([scores[..., :SCALE_CASES], scores[..., SCALE_CASES:]], dim=1)

    def mean_change_rate(self, steps: Steps) -> Tensor:
        """(batch,) the log of the changes of key a second that music like this makes."""
        return (steps.change_rate * steps.activity).sum(1) / steps.activity.sum(1).clamp(min=1e-6)
