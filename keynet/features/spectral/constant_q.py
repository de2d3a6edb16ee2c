"""A constant-Q transform that applies one octave of nnAudio's kernels, halving the rate for each lower octave."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from keynet.errors import KeynetError, require_positive
from keynet.features.base import SAMPLE_RATE, note_frequency
from keynet.features.spectral.framing import KernelBank, frame_count, safe_sqrt, sliding_product, zeroed_from

# The top bin's share of the sample rate. The halving filter passes half of this and stops what would alias onto it.
_HIGHEST_RATIO = 0.385
_HALVING_BLOCK = 32


def _halving_kernels() -> Tensor:
    """A half-band low-pass, laid out so that a window of two blocks gives one block at half the rate."""
    taps = np.sinc(np.arange(-16, 17) / 2) * np.kaiser(33, 6.0)
    kernels = np.zeros((2 * _HALVING_BLOCK, _HALVING_BLOCK // 2))
    for output in range(_HALVING_BLOCK // 2):
        kernels[2 * output : 2 * output + len(taps), output] = taps / taps.sum()
    return torch.tensor(kernels, dtype=torch.float32)


def _octave_kernels(lowest: float, sample_rate: float, bins: int, filter_scale: float) -> tuple[Tensor, int]:
    """(width, 2 * bins) real then imaginary parts, without nnAudio's zero margins, and the row of their centre."""
    from nnAudio.utils import (
        create_cqt_kernels,
    )  # imports SciPy, which runs on cached features need not wait for

    quality = filter_scale / (2 ** (1 / bins) - 1)
    kernels, width, lengths, _ = create_cqt_kernels(quality, sample_rate, lowest, bins, bins)
    half = min(width // 2, int(lengths.max()) // 2 + 1)
    kernels = kernels[:, width // 2 - half : width // 2 + half]
    # A constant offset must not leak into the bins as a steady chord.
    window = np.abs(kernels)
    kernels = kernels - window * kernels.sum(axis=1, keepdims=True) / window.sum(axis=1, keepdims=True)
    return torch.tensor(np.concatenate([kernels.real, kernels.imag]).T.copy(), dtype=torch.float32), half


class ConstantQ(KernelBank):
    """(batch, samples) to magnitudes (batch, frames, octaves * 12 * bins_per_semitone).

    Bin `bins_per_semitone // 2` is centred on `lowest_note` (a MIDI number), and a sine of amplitude 1 reads 0.5.
    High kernels are shorter than the hop; with `gapless`, a frame there is the RMS of the windows that tile its hop.
    """

    halving: Tensor

    def __init__(
        self,
        hop: int,
        lowest_note: int,
        octaves: int,
        bins_per_semitone: int = 3,
        filter_scale: float = 1.0,
        gapless: bool = True,
        trainable: bool = False,
    ) -> None:
        require_positive(hop=hop, octaves=octaves)
        top_octave = note_frequency(
            lowest_note + 12 * (octaves - 1) - (bins_per_semitone // 2) / bins_per_semitone
        )
        early_halvings = int(np.floor(np.log2(_HIGHEST_RATIO * SAMPLE_RATE / (2 * top_octave))))
        if early_halvings < 0:
            raise KeynetError(
                f"{octaves} octaves from note {lowest_note} reach above C8, the highest note analysed"
            )
        reduction = 2 ** (early_halvings + octaves - 1)
        if hop % reduction:
            raise KeynetError(f"the hop is {hop}; for these octaves it must be a multiple of {reduction}")
        rate = SAMPLE_RATE / 2**early_halvings
        kernels, centre = _octave_kernels(top_octave, rate, 12 * bins_per_semitone, filter_scale)
        super().__init__(kernels, trainable)
        self.hop, self.octaves, self.gapless = hop, octaves, gapless
        self.bins_per_octave = 12 * bins_per_semitone
        self.early_halvings, self.reduction, self.centre = early_halvings, reduction, centre
        self.register_buffer("halving", _halving_kernels(), persistent=False)

    @property
    def context_frames(self) -> int:
        """A frame depends on the samples of at most this many hops to either side."""
        return frame_count((self.centre + _HALVING_BLOCK // 2) * self.reduction, self.hop) + 1

    def forward(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        """With the (batch,) `samples` of each padded piece, it has the frames that it has alone, and then zeros."""
        frames, kernels = frame_count(waveform.shape[-1], self.hop), self.current_kernels()
        ends = None if samples is None else frame_count(samples, self.hop)
        signal, hop, octaves = waveform, self.hop, []
        for level in range(self.early_halvings + self.octaves):
            if level > 0:
                signal = self._halve(signal, frame_count(frames * hop, _HALVING_BLOCK))
                if ends is not None:
                    signal = zeroed_from(
                        frame_count(ends * hop, _HALVING_BLOCK) * _HALVING_BLOCK // 2, signal
                    )
                hop //= 2
            if level >= self.early_halvings:
                octaves.append(self._octave_power(signal, kernels, hop, frames))
        magnitudes = safe_sqrt(torch.cat(octaves[::-1], dim=-1))
        return magnitudes if ends is None else zeroed_from(ends, magnitudes)

    def _halve(self, signal: Tensor, count: int) -> Tensor:
        """The first `count` blocks at half the rate. Two products spare the copy that would join each window."""
        lead = _HALVING_BLOCK // 2
        padded = functional.pad(signal, (lead, (count + 1) * _HALVING_BLOCK - lead - signal.shape[-1]))
        blocks = padded.unflatten(-1, (-1, _HALVING_BLOCK))
        own, following = blocks @ self.halving[:_HALVING_BLOCK], blocks @ self.halving[_HALVING_BLOCK:]
        return (own[:, :-1] + following[:, 1:]).flatten(1)

    def _octave_power(self, signal: Tensor, kernels: Tensor, hop: int, frames: int) -> Tensor:
        stride = hop
        while self.gapless and stride > len(kernels) and stride % 2 == 0:
            stride //= 2
        windows = hop // stride
        parts = sliding_product(signal, kernels, stride, self.centre + (hop - stride) // 2, frames * windows)
        return parts.square().reshape(len(signal), frames, 2 * windows, self.bins_per_octave).sum(2) / windows
