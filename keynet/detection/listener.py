"""`Listener`: the key of music as it plays."""

import reprlib
from numbers import Real

import numpy as np

from keynet.detection.api import checked
from keynet.detection.estimate import Estimate, estimate_of
from keynet.detection.loading import load_audio_analyser
from keynet.detection.sources import Samples
from keynet.errors import KeynetError, require_choice
from keynet.inference.analysis import Analysis
from keynet.io.audio import MonoConverter
from keynet.io.files import FilePath
from keynet.theory import NO_KEY
from keynet.theory.local_keys import SENSITIVITIES, Sensitivity, follow_key

_SHORTEST_SECONDS, _LONGEST_SECONDS = 2, 600
_ANALYSIS_SECONDS = 1.0  # between two analyses


class Listener:
    """Follows the key of a stream of samples, such as a microphone's. Use it from one thread at a time.

    Args:
        sample_rate: Of the samples that will be fed, in Hz.
        seconds: How much of the latest sound an estimate is of, from 2 to 600. More is steadier, and slower to
            follow a change.
        model: "open", or the path of a checkpoint or an export, as for `detect`.
        sensitivity: "low" is steadier, and "high" follows a change sooner.

    Raises:
        KeynetError: For a bad argument.
    """

    def __init__(
        self,
        sample_rate: float,
        *,
        seconds: float = 20.0,
        model: FilePath | None = None,
        sensitivity: Sensitivity = "normal",
    ) -> None:
        given: object = seconds
        if not (isinstance(given, Real) and _SHORTEST_SECONDS <= float(given) <= _LONGEST_SECONDS):
            raise KeynetError(
                f"seconds is {reprlib.repr(seconds)}; expected a number from {_SHORTEST_SECONDS} to {_LONGEST_SECONDS}"
            )
        require_choice("sensitivity", sensitivity, SENSITIVITIES)
        self._source_rate: float = sample_rate
        self._model: FilePath | None = model
        self._analyser = load_audio_analyser(model)
        self._window = round(seconds * self._analyser.sample_rate)
        self._period = round(_ANALYSIS_SECONDS * self._analyser.sample_rate)
        self._seconds: float = seconds
        self._sensitivity: Sensitivity = sensitivity
        self.reset()

    def reset(self) -> None:
        """Forget all that was fed, as at the start of another song."""
        self._convert = MonoConverter(self._source_rate, self._analyser.sample_rate)
        self._recent = np.zeros(0, np.float32)
        self._pending: list[np.ndarray] = []
        self._received = self._analysed = 0  # samples at the model's rate
        self._key_class = NO_KEY
        self._estimate = estimate_of(Analysis.of_too_little(0.0, local=False))

    @property
    def time(self) -> float:
        """The seconds of sound received since the start, or since `reset`."""
        return self._received / self._analyser.sample_rate

    def feed(self, samples: Samples) -> Estimate:
        """Take the next block of the stream. How the stream is cut into blocks makes no difference.

        Args:
            samples: Any number of integers or floats, shaped (frames,), (frames, channels) or (channels, frames).

        Returns:
            The current estimate, which is renewed after each second of sound. Its `key` is None until there is one.
            It holds until another key has led for some seconds, and `confidence` falls meanwhile.
        """
        if len(mono := self._convert(samples)):
            self._pending.append(mono)
            self._received += len(mono)
        if self._received - self._analysed >= self._period:
            self._analyse_pending()
        return self._estimate

    def _analyse_pending(self) -> None:
        pending = np.concatenate(self._pending)
        while len(pending) >= self._period:
            self._recent = np.concatenate([self._recent, pending[: self._period]])[-self._window :]
            pending, self._analysed = pending[self._period :], self._analysed + self._period
            analysis = checked(self._analyser.analyse_audio([self._recent], local=True), self._model)
            timeline = analysis.timeline
            assert timeline
            self._key_class = follow_key(
                timeline.log_probabilities,
                analysis.probabilities,
                self._key_class,
                timeline.prices,
                self._seconds,
                self._sensitivity,
            )
            self._estimate = estimate_of(analysis._replace(timeline=None), key_class=self._key_class)
        self._pending = [pending.copy()]
