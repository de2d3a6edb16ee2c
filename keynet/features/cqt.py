"""`feature=cqt`: chroma from the tuned constant-Q transform."""

from torch import Tensor

from keynet.errors import require_count
from keynet.features.spectral.chroma import Chroma
from keynet.features.spectral.constant_q import ConstantQ
from keynet.registry import FEATURES


@FEATURES.register("cqt")
class CqtChroma(Chroma):
    """Waveforms (batch, samples) at 11,025 Hz to chroma (batch, frames, bins), whose bin 0 is C.

    Args:
        hop: Samples between frames, at 11,025 Hz.
        lowest_octave: 3 starts at C3.
        octaves: How many are folded.
        bins: 12 for semitones, or 24 for quarter tones.
        tuned: Whether to correct the piece's tuning.
        log: Whether to compress the magnitudes logarithmically.
        normalize: Whether to scale each frame to a peak of 1.
        power: The exponent of the magnitudes; 2 is the power spectrum.
        trainable: Whether the kernels learn with the model.
    """

    takes_padding = True

    def __init__(
        self,
        hop: int = 1024,
        lowest_octave: int = 2,
        octaves: int = 5,
        bins: int = 12,
        tuned: bool = True,
        log: bool = False,
        normalize: bool = True,
        power: float = 1.0,
        trainable: bool = False,
    ) -> None:
        super().__init__(hop, bins, tuned, log, normalize, power)
        require_count(0, lowest_octave=lowest_octave)
        self.transform = ConstantQ(hop, 12 * (lowest_octave + 1), octaves, trainable=trainable)

    def spectrum(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        return self._raised(self.transform(waveform, samples))
