"""`fast=True`: hear more and more excerpts of a file, until what is left unheard is unlikely to change the key.

The excerpts are a sample of the piece, so the sampling error of their scores shrinks as in any survey: with the
square root of the seconds heard, and to nothing as the share heard nears the whole. Where no round settles the key,
only the gaps between the excerpts are decoded, and the answer is that of the whole piece.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from keynet.inference.analysis import Analysis
from keynet.inference.staged import StagedAnalyser
from keynet.io.audio.excerpts import Excerpts, NoExcerptsError, open_excerpts
from keynet.io.contents import PathOrContents
from keynet.io.files import Interval
from keynet.theory import NO_KEY

# The rule. `python -m benchmarks.fast --sweep FOLDER` shows what other values of the last two would give.
EXCERPT_SECONDS = 7.8
ROUNDS = (4, 6, 9, 13, 19, 28, 40, 60)  # the excerpts heard by the end of each
LARGEST_SHARE = 0.75  # of the piece; a round that would hear more is left out
LEAD = 3.5  # the best key settles when its log-odds over every other answer are this many sampling errors
CAUTION = 0.1  # the scores of a settled key are divided by 1 plus this many sampling errors

_UNIT_SECONDS = 27.0  # of an endless piece, which leave a sampling error of 1
_SILENT = 0.003  # an excerpt with this share of the loudest one's peak tells nothing
_BETWEEN_SEMITONES = 40  # cents; the whole piece may be tuned to the other side, and so named a semitone away


class Round(NamedTuple):
    analysis: Analysis  # of all excerpts so far
    sampling_error: float
    share: float  # of the piece that has been decoded

    def settles(self, lead: float = LEAD) -> bool:
        """Never as "no key", since the music may lie between the excerpts."""
        probabilities = self.analysis.probabilities
        second, best = np.sort(probabilities)[-2:]
        is_clear = best > probabilities[NO_KEY] and abs(self.analysis.tuning_cents) < _BETWEEN_SEMITONES
        return bool(is_clear and best * math.exp(-lead * self.sampling_error) > second)

    def answer(self, caution: float = CAUTION) -> Analysis:
        """Less sure than the excerpts are, since a round that happens to be too sure is the likeliest to settle."""
        odds = self.analysis.probabilities ** (1 / (1 + caution * self.sampling_error))
        probabilities = odds / odds.sum()
        return self.analysis._replace(
            probabilities=probabilities, tonalness=float(probabilities[:NO_KEY].sum())
        )


def analyse_fast(source: PathOrContents, analyser: StagedAnalyser, during: Interval) -> Analysis | None:
    """None where the file has to be read from start to end: it is short, cannot seek, or is damaged."""
    try:
        with open_excerpts(source, analyser.sample_rate, during) as excerpts:
            survey = Survey(excerpts, analyser)
            settled = next((each for each in survey.rounds() if each.settles()), None)
            return settled.answer() if settled else survey.whole()
    except NoExcerptsError:
        return None


class Survey:
    def __init__(self, excerpts: Excerpts, analyser: StagedAnalyser) -> None:
        self._excerpts, self._analyser, self._total = excerpts, analyser, excerpts.length
        step = analyser.step_samples
        self._length = max(round(EXCERPT_SECONDS * analyser.sample_rate / step), 1) * step
        self._sizes = [size for size in ROUNDS if size * self._length <= LARGEST_SHARE * self._total]
        self._heard: dict[int, np.ndarray] = {}  # by their first samples
        if not self._sizes:
            raise NoExcerptsError
        excerpts.check_length()

    def rounds(self) -> Iterator[Round]:
        rate = self._analyser.sample_rate
        for analysis in self._analyser.analyse_excerpts(self._batches()):
            levels = np.array([np.ptp(samples[::7]) for samples in self._heard.values()])
            seconds = (levels > _SILENT * levels.max()).sum() * self._length / rate
            share = len(levels) * self._length / self._total
            error = math.sqrt((1 - share) * _UNIT_SECONDS / seconds) if seconds else math.inf
            yield Round(analysis._replace(duration=self._total / rate), error, share)

    def whole(self) -> Analysis:
        return self._analyser.analyse_audio(self._with_gaps_filled(), local=False)

    def _batches(self) -> Iterator[np.ndarray]:
        """The new excerpts of each round, joined in order of time."""
        places = _spread(self._total // self._length - 1)
        # The spare length lies at both ends, where there are fades.
        offset = (self._total % self._length + self._length) // 2
        for size in self._sizes:
            starts = sorted(offset + next(places) * self._length for _ in range(size - len(self._heard)))
            for start in starts:
                self._heard[start] = np.concatenate(list(self._excerpts.read(start, start + self._length)))
            yield np.concatenate([self._heard[start] - self._heard[start].mean() for start in starts])

    def _with_gaps_filled(self) -> Iterator[np.ndarray]:
        position = 0
        for start, samples in sorted(self._heard.items()):
            if position < start:
                yield from self._excerpts.read(position, start)
            yield samples
            position = start + len(samples)
        yield from self._excerpts.read(position, None)


def _spread(places: int) -> Iterator[int]:
    """Each place once, and each far from those before it: van der Corput's sequence, from the middle of a quarter."""
    taken: set[int] = set()
    for number in count():
        digits = f"{number:b}"
        place = int((int(digits[::-1], 2) / 2 ** len(digits) + 1 / 8) % 1 * places)
        if place not in taken:
            taken.add(place)
            yield place
        if len(taken) == places:
            return
