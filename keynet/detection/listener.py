"""`Listener`: the key of music as it plays."""

import math
import reprlib
from numbers import Real

import numpy as np

from keynet.detection.api import checked
from keynet.detection.estimate import Estimate, estimate_of
from keynet.detection.loading import load_audio_analyser
from keynet.detection.sources import Samples
from keynet.errors import KeynetError
from keynet.inference.analysis import Analysis
from keynet.io.audio import MonoConverter
from keynet.io.files import FilePath
from keynet.theory import NO_KEY
from keynet.theory.timeline import TICKS_PER_SECOND

_SHORTEST_SECONDS, _LONGEST_SECONDS = 2, 600
_ANALYSIS_SECONDS = 1.0  # between two analyses
# A window turns to a new key only once that fills half of it, so its latest local keys have a say as well.
_LATEST_SHARE_OF_WINDOW, _LATEST_WEIGHT = 0.4, 2 / 3
# Another key takes over once its log-odds over the present one, in nats, add up to this over the seconds.
_EVIDENCE_FOR_CHANGE = 3.0
_MOST_LOG_ODDS = 1.35  # so that no single analysis changes the key


class Listener:
    """Follows the key of a stream of samples, such as a microphone's. Use it from one thread at a time.

    Args:
        sample_rate: Of the samples that will be fed, in Hz.
        seconds: How much of the latest sound an estimate is of, from 2 to 600. More is steadier, and slower to
            follow a change.
        model: "open", or the path of a checkpoint or an export, as for `detect`.

    Raises:
        KeynetError: For a bad argument.
    """

    def __init__(self, sample_rate: float, *, seconds: float = 20.0, model: FilePath | None = None) -> None:
        given: object = seconds
        if not (isinstance(given, Real) and _SHORTEST_SECONDS <= float(given) <= _LONGEST_SECONDS):
            raise KeynetError(
                f"seconds is {reprlib.repr(seconds)}; expected a number from {_SHORTEST_SECONDS} to {_LONGEST_SECONDS}"
            )
        self._source_rate: float = sample_rate
        self._model: FilePath | None = model
        self._analyser = load_audio_analyser(model)
        self._window = round(seconds * self._analyser.sample_rate)
        self._period = round(_ANALYSIS_SECONDS * self._analyser.sample_rate)
        self._latest_ticks = round(_LATEST_SHARE_OF_WINDOW * seconds * TICKS_PER_SECOND)
        self.reset()

    def reset(self) -> None:
        """Forget all that was fed, as at the start of another song."""
        self._convert = MonoConverter(self._source_rate, self._analyser.sample_rate)
        self._recent = np.zeros(0, np.float32)
        self._pending: list[np.ndarray] = []
        self._received = self._analysed = 0  # samples at the model's rate
        self._key_class, self._evidence = NO_KEY, np.zeros(NO_KEY + 1)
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
            self._weigh(self._scores(analysis))
            self._estimate = estimate_of(analysis._replace(timeline=None), key_class=self._key_class)
        self._pending = [pending.copy()]

    def _scores(self, analysis: Analysis) -> np.ndarray:
        """(25,) in nats. The whole window tells whether there is a key, so that a pause is no change."""
        assert analysis.timeline
        scores = np.log(analysis.probabilities.astype(np.float64) + math.ulp(0))
        latest = analysis.timeline.log_probabilities[-self._latest_ticks :, :NO_KEY].mean(axis=0)
        blend = (1 - _LATEST_WEIGHT) * scores[:NO_KEY] + _LATEST_WEIGHT * latest
        scores[:NO_KEY] = blend - blend.max() + scores[:NO_KEY].max()
        return scores

    def _weigh(self, scores: np.ndarray) -> None:
        """Page's cumulative sum test, for each class against the present one."""
        log_odds = np.minimum(scores - scores[self._key_class], _MOST_LOG_ODDS)
        self._evidence = np.maximum(self._evidence + log_odds * _ANALYSIS_SECONDS, 0)
        if self._evidence[best := int(scores.argmax())] >= _EVIDENCE_FOR_CHANGE:
            self._key_class, self._evidence = best, np.zeros(NO_KEY + 1)
