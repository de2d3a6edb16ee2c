"""Random EQ, then overdrive or not, then noise, through torchaudio: for one piece, or for a batch on a device."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from keynet.errors import KeynetError
from keynet.features.spectral.framing import zeroed_from

_HEADROOM = 8  # both equalisers may lift one band by 9 dB, and torchaudio clips at 1
_SIGNAL_TO_NOISE = (10, 40)  # decibels
_RESPONSE_SECONDS = 0.2  # the filters have died away by then
_COLOUR, _LEAK = 0.1, 0.995  # of torchaudio's overdrive: its bias, and the pole of the filter that removes it


class _Tone(NamedTuple):
    bands: list[tuple[float, float]]  # hertz and decibels
    drive: float | None  # decibels

    @classmethod
    def draw(cls, random: np.random.Generator) -> "_Tone":
        bands = [(60 * 2 ** random.uniform(0, 6), random.uniform(-9, 9)) for _ in range(2)]
        return cls(bands, random.uniform(12, 30) if random.random() < 0.4 else None)

    def equalize(self, waveform: Tensor, sample_rate: int) -> Tensor:
        for centre, gain in self.bands:
            waveform = _torchaudio().equalizer_biquad(waveform, sample_rate, centre, gain=gain)
        return waveform


def apply_effects(samples: np.ndarray, sample_rate: int, random: np.random.Generator) -> np.ndarray:
    functional, tone = _torchaudio(), _Tone.draw(random)
    waveform = tone.equalize(torch.from_numpy(samples / np.abs(samples).max() / _HEADROOM)[None], sample_rate)
    if tone.drive is not None:
        waveform = functional.overdrive(waveform, gain=tone.drive)
    noise = torch.from_numpy(random.standard_normal(waveform.shape, dtype=np.float32))
    return functional.add_noise(waveform, noise, torch.tensor([random.uniform(*_SIGNAL_TO_NOISE)]))[0].numpy()


def apply_effects_together(
    pieces: Sequence[Tensor], sample_rate: int, randoms: Sequence[np.random.Generator]
) -> list[Tensor]:
    """The same effects on each piece's (samples,), where they are. The noise is from that device's generator.

    Recursive filters go a sample at a time, which would stall an accelerator, so these are convolutions.
    """
    functional, tones = _torchaudio(), [_Tone.draw(random) for random in randoms]
    waveforms = pad_sequence(list(pieces), batch_first=True)
    lengths = torch.tensor([len(piece) for piece in pieces], device=waveforms.device)
    peaks = waveforms.abs().amax(1, keepdim=True)
    taps = torch.arange(round(_RESPONSE_SECONDS * sample_rate), dtype=torch.float32)

    def filtered(signals: Tensor, responses: Tensor) -> Tensor:
        return functional.fftconvolve(signals, responses.to(signals))[:, : signals.shape[1]]

    impulse = (taps == 0).float()[None] / _HEADROOM
    responses = torch.cat([tone.equalize(impulse, sample_rate) for tone in tones])
    clean = filtered(waveforms / peaks.clamp(min=1e-30), responses).clamp(-1, 1)
    gains = clean.new_tensor([[0 if tone.drive is None else 10 ** (tone.drive / 20)] for tone in tones])
    driven = (clean * gains + _COLOUR).clamp(-1, 1)
    unbiasing = torch.where(taps == 0, 1, (_LEAK - 1) * _LEAK ** (taps - 1))[None]
    driven = (clean / 2 + 0.75 * filtered(driven - driven**3 / 3, unbiasing)).clamp(-1, 1)
    waveforms = zeroed_from(lengths, torch.where(gains > 0, driven, clean)) * (peaks > 0)
    ratios = waveforms.new_tensor([random.uniform(*_SIGNAL_TO_NOISE) for random in randoms])
    noisy = functional.add_noise(waveforms, zeroed_from(lengths, torch.randn_like(waveforms)), ratios)
    return [own[: len(piece)] for own, piece in zip(noisy, pieces, strict=True)]


def _torchaudio() -> Any:
    # It fails on import beside some builds of torch, which must not stop runs that never need it.
    try:
        from torchaudio import functional
    except (ImportError, OSError) as error:
        raise KeynetError(f"waveform augmentation needs torchaudio, which fails to load: {error}") from None
    return functional
