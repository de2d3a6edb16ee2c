"""Driving the stages of a `keynet` model over a piece of any length. `keynet.export.stages` defines them."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from keynet.inference.analysis import CERTAINLY_NO_KEY, Analysis, Timeline
from keynet.inference.chunks import overlapping
from keynet.inference.export_format import Settings
from keynet.inference.sound import Sound
from keynet.theory import NO_KEY
from keynet.theory.timeline import resample_scores, step_times

_CHUNK_FRAMES = 256
_CHUNK_STEPS = 512
_OUTPUTS_BY_STEP = 6  # of `encode`; the others add up
_ROLL_FRAMES = 8192
_PAUSE_SECONDS = 2.0  # a shorter silence at either end belongs to the segment beside it


class StagedAnalyser:
    """`run` takes the name of a stage and its inputs, and returns its outputs."""

    def __init__(self, settings: Settings, run: Callable[..., list[np.ndarray]]) -> None:
        self._settings, self._run = settings, run
        self.reads_notes, self.sample_rate = settings.reads_notes, settings.sample_rate
        self.shortest_seconds = settings.shortest_seconds
        self.step_samples = settings.hop * settings.stride

    def analyse_audio(self, blocks: Iterable[np.ndarray], local: bool) -> Analysis:
        sound = Sound(blocks, self.sample_rate)
        magnitudes = self._magnitudes(sound)
        before, length, after = (n / self.sample_rate for n in (sound.before, sound.length, sound.after))
        duration = (sound.before + sound.length + sound.after) / self.sample_rate
        if length < self.shortest_seconds:
            return Analysis.of_too_little(duration, local)
        # Level and tuning are those of the whole piece, so the magnitudes are kept until it has all been heard.
        frames, tuning = self._finish(magnitudes, self._statistics(magnitudes))
        analysis = self._judge(frames, before, duration, local)._replace(tuning_cents=tuning)
        if analysis.timeline:
            _mark_silence(analysis.timeline, duration, before, after)
        return analysis

    def analyse_excerpts(self, batches: Iterable[np.ndarray]) -> Iterator[Analysis]:
        """After each batch of samples, which is whole steps long, the analysis of all so far. Each is heard once."""
        statistics: list[np.ndarray] = []
        steps, samples = [], 0
        for batch in batches:
            magnitudes = self._transform([batch])
            statistics += self._statistics(magnitudes)
            frames, tuning = self._finish(magnitudes, statistics)
            steps += [outputs[1:] for outputs, _ in self._encode(frames)]
            probabilities = self._probabilities(self._run("pool", *_joined(steps))[0])
            samples += len(batch)
            tonalness = float(probabilities[:NO_KEY].sum())
            yield Analysis(samples / self.sample_rate, probabilities, tonalness, tuning, None)

    def analyse_notes(self, notes: np.ndarray, local: bool) -> Analysis:
        duration = float(notes[:, 1].max())
        return self._judge(self._roll(notes, duration), 0.0, duration, local)

    def _magnitudes(self, sound: Sound) -> list[np.ndarray]:
        chunks = self._transform(sound)
        frames = math.ceil(sound.length / self._settings.hop)
        starts = range(0, frames, _CHUNK_FRAMES)
        return [chunk[: frames - start] for start, chunk in zip(starts, chunks, strict=False)]

    def _transform(self, blocks: Iterable[np.ndarray]) -> list[np.ndarray]:
        windows = overlapping(blocks, self._settings.hop, _CHUNK_FRAMES, self._settings.context_hops)
        # A copy, as the output would pin a piece of onnxruntime's arena, which grows by doubling.
        return [self._run("transform", window)[0][own].copy() for window, own in windows]

    def _statistics(self, magnitudes: list[np.ndarray]) -> list[np.ndarray]:
        return [self._run("statistics", chunk)[0] for chunk in magnitudes]

    def _finish(
        self, magnitudes: list[np.ndarray], statistics: list[np.ndarray]
    ) -> tuple[Iterator[np.ndarray], float]:
        """The frames, and the tuning."""
        totals = np.sum(statistics, axis=0, dtype=np.float64).astype(np.float32)
        tuning = self._run("finish", magnitudes[0][:1], totals)[1].item()
        return (self._run("finish", chunk, totals)[0] for chunk in magnitudes), tuning

    def _roll(self, notes: np.ndarray, duration: float) -> Iterator[np.ndarray]:
        rate = self._settings.frame_rate
        frames = math.ceil(duration * rate)
        for first in range(0, frames, _ROLL_FRAMES):
            count, start = min(_ROLL_FRAMES, frames - first), first / rate
            is_near = (notes[:, 1] > start - 1 / rate) & (notes[:, 0] < start + count / rate)
            near = notes[is_near] - np.array([start, start, 0], np.float32)
            with_rest = np.concatenate([near, np.zeros((1, 3), np.float32)])  # so that there is always a note
            yield self._run("roll", with_rest, np.zeros(count, np.float32))[0]

    def _judge(self, frames: Iterable[np.ndarray], start: float, duration: float, local: bool) -> Analysis:
        """The frames begin at `start` seconds of a piece that lasts `duration`."""
        stride, rate = self._settings.stride, self._settings.frame_rate
        chunks, chroma = [], []
        for outputs, own_frames in self._encode(frames):
            chunks.append(outputs)
            if local:
                chroma.append(self._fold(own_frames))
        scores, *steps = _joined(chunks)
        pooled = self._run("pool", *steps)
        probabilities = self._probabilities(pooled[0])
        timeline = None
        if local:
            times = (start + np.arange(len(scores) * stride) / rate).reshape(-1, stride)
            timeline = Timeline(
                resample_scores(scores, times.mean(axis=1), duration),
                resample_scores(np.concatenate(chroma), times.ravel(), duration),
                pooled[1].item() if self._settings.keeps_home else self._settings.smoothing,
                self._settings.keeps_home,
            )
        return Analysis(duration, probabilities, float(probabilities[:NO_KEY].sum()), 0.0, timeline)

    def _encode(self, frames: Iterable[np.ndarray]) -> Iterator[tuple[list[np.ndarray], np.ndarray]]:
        """The outputs for each chunk of steps, and its frames."""
        stride = self._settings.stride
        previous = np.zeros(0)
        for window, own in overlapping(frames, stride, _CHUNK_STEPS, self._settings.context_frames // stride):
            # A tiny MIDI file may rest for hours, and one silent window is like another.
            if not np.array_equal(window, previous):
                previous, outputs = window, self._run("encode", window)
            kept = [output[own].copy() for output in outputs[:_OUTPUTS_BY_STEP]]
            summed = [output[own].sum(axis=0, keepdims=True) for output in outputs[_OUTPUTS_BY_STEP:]]
            yield kept + summed, window[own].reshape(-1, window.shape[-1])

    def _probabilities(self, logits: np.ndarray) -> np.ndarray:
        scaled = logits.astype(np.float64) / self._settings.temperature
        odds = np.exp(scaled - scaled.max())
        return odds / odds.sum()

    def _fold(self, frames: np.ndarray) -> np.ndarray:
        """(frames, size) to (frames, 12), to be drawn. Of a pitchgram's three bins a semitone, the tuned one."""
        pitches = frames if self.reads_notes else frames[:, 1::3] ** 2
        return pitches.reshape(len(frames), -1, 12).sum(axis=1)


def _joined(chunks: list[list[np.ndarray]]) -> list[np.ndarray]:
    return [np.concatenate(parts) for parts in zip(*chunks, strict=True)]


def _mark_silence(timeline: Timeline, duration: float, before: float, after: float) -> None:
    times = step_times(duration)
    for seconds, is_silent in ((before, times < before), (after, times >= duration - after)):
        timeline.chroma[is_silent] = 0
        if seconds >= _PAUSE_SECONDS:
            timeline.log_probabilities[is_silent] = CERTAINLY_NO_KEY
