"""Driving the stages of a `keynet` model over a piece of any length. `keynet.export.stages` defines them."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from keynet.inference.analysis import CERTAINLY_NO_KEY, Analysis, Timeline, softmax
from keynet.inference.chunks import overlapping
from keynet.inference.export_format import RunStage, StagedSettings
from keynet.inference.front_end import Corrections, FrontEnd
from keynet.inference.sound import Sound
from keynet.theory import NO_KEY
from keynet.theory.local_keys import Prices
from keynet.theory.timeline import resample_scores, tick_times

_CHUNK_STEPS = 512
_PAUSE_SECONDS = 2.0  # a shorter silence at either end belongs to the segment beside it

Encoded = dict[str, np.ndarray]  # the outputs of `encode` for a run of steps, by name


class StagedAnalyser:
    """`model=keynet`, from a checkpoint or an export. It holds the spectrum of a piece, but never its samples."""

    def __init__(self, settings: StagedSettings, run: RunStage) -> None:
        self._settings, self._run = settings, run
        self.front_end = FrontEnd(settings, run)
        self.reads_notes, self.sample_rate = settings.reads_notes, settings.sample_rate
        self.shortest_seconds = settings.shortest_seconds
        self.step_samples = settings.hop * settings.stride

    def analyse_audio(self, blocks: Iterable[np.ndarray], local: bool) -> Analysis:
        sound = Sound(blocks, self.sample_rate)
        chunks = self.front_end.transform(sound)
        before, length, after = (n / self.sample_rate for n in (sound.before, sound.length, sound.after))
        duration = (sound.before + sound.length + sound.after) / self.sample_rate
        if length < self.shortest_seconds:
            return Analysis.of_too_little(duration, local)
        magnitudes = _first_rows(chunks, math.ceil(sound.length / self._settings.hop))
        corrections = self.front_end.adapt(self.front_end.statistics(magnitudes))
        music = np.flatnonzero(corrections.is_music)
        if not len(music):
            return Analysis.of_too_little(duration, local)
        frames = self.front_end.finish(magnitudes, corrections)
        analysis = self._classify(frames, before, duration, local, corrections)
        if analysis.timeline:
            leading, trailing = np.array([music[0], len(corrections.is_music) - 1 - music[-1]])
            rate = self._settings.frame_rate
            _mark_silence(analysis.timeline, duration, before + leading / rate, after + trailing / rate)
        return analysis

    def analyse_excerpts(self, batches: Iterable[np.ndarray]) -> Iterator[Analysis]:
        """After each batch of samples, which is whole steps long, the analysis of all so far. Each is heard once."""
        statistics: list[np.ndarray] = []
        encoded: list[Encoded] = []
        samples = 0
        for batch in batches:
            magnitudes = self.front_end.transform([batch])
            statistics += self.front_end.statistics(magnitudes)
            corrections = self.front_end.adapt(statistics)
            frames = self.front_end.finish(magnitudes, corrections)
            encoded += [outputs for outputs, _ in self._encode(frames)]
            samples += len(batch)
            yield self._analysis(self._pool(encoded), samples / self.sample_rate, corrections.tuning_cents)

    def analyse_notes(self, notes: np.ndarray, local: bool) -> Analysis:
        duration = float(notes[:, 1].max())
        return self._classify(self.front_end.roll(notes, duration), 0.0, duration, local)

    def _classify(
        self,
        frames: Iterable[np.ndarray],
        start: float,
        duration: float,
        local: bool,
        corrections: Corrections | None = None,
    ) -> Analysis:
        """The frames begin at `start` seconds of a piece that lasts `duration`."""
        encoded, chroma = [], []
        for outputs, own_frames in self._encode(frames):
            encoded.append(outputs)
            if local:
                chroma.append(self._fold(own_frames))
        pooled = self._pool(encoded)
        analysis = self._analysis(pooled, duration, corrections.tuning_cents if corrections else 0.0)
        if not local:
            return analysis
        stride, rate = self._settings.stride, self._settings.frame_rate
        scores = np.concatenate([outputs["log_probabilities"] for outputs in encoded])
        times, tick_cents = start + np.arange(len(scores) * stride) / rate, None
        if corrections and np.ptp(cents := corrections.frame_cents):
            tick_cents = cents.take(np.searchsorted(times, tick_times(duration)), mode="clip")
        timeline = Timeline(
            resample_scores(scores, times.reshape(-1, stride).mean(axis=1), duration),
            resample_scores(np.concatenate(chroma), times, duration),
            pooled["change_cost"].item(),
            Prices(**self._settings.prices),
            tick_cents,
        )
        return analysis._replace(timeline=timeline)

    def _encode(self, frames: Iterable[np.ndarray]) -> Iterator[tuple[Encoded, np.ndarray]]:
        """For each run of steps, its outputs and its frames."""
        settings = self._settings
        windows = overlapping(
            frames, settings.stride, _CHUNK_STEPS, settings.context_frames // settings.stride
        )
        previous = np.zeros(0)
        for window, own in windows:
            # A tiny MIDI file may rest for hours, and one silent window is like another.
            if not np.array_equal(window, previous):
                previous, outputs = window, self._run("encode", window)
            kept = {
                name: values[own].sum(0, keepdims=True)
                if name in settings.summed_inputs
                else values[own].copy()
                for name, values in outputs.items()
            }
            yield kept, window[own].reshape(-1, window.shape[-1])

    def _pool(self, encoded: list[Encoded]) -> dict[str, np.ndarray]:
        names = self._settings.pool_inputs
        return self._run("pool", *(np.concatenate([part[name] for part in encoded]) for name in names))

    def _analysis(self, pooled: dict[str, np.ndarray], duration: float, tuning_cents: float) -> Analysis:
        probabilities = softmax(pooled["logits"].astype(np.float64) / self._settings.temperature)
        tonalness = float(probabilities[:NO_KEY].sum())
        return Analysis(
            duration, probabilities, tonalness, tuning_cents, None, scale_cases=pooled.get("scale_cases")
        )

    def _fold(self, frames: np.ndarray) -> np.ndarray:
        """(frames, size) to (frames, 12), to be drawn. Of a pitchgram's three bins a semitone, the tuned one."""
        pitches = frames if self.reads_notes else frames[:, 1::3] ** 2
        return pitches.reshape(len(frames), -1, 12).sum(axis=1)


def _first_rows(chunks: list[np.ndarray], count: int) -> list[np.ndarray]:
    starts = np.cumsum([0, *map(len, chunks)])
    return [chunk[: count - start] for start, chunk in zip(starts, chunks, strict=False) if start < count]


def _mark_silence(timeline: Timeline, duration: float, before: float, after: float) -> None:
    times = tick_times(duration)
    for seconds, is_silent in ((before, times < before), (after, times >= duration - after)):
        timeline.chroma[is_silent] = 0
        if seconds >= _PAUSE_SECONDS:
            timeline.log_probabilities[is_silent] = CERTAINLY_NO_KEY
