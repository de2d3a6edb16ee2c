"""From blocks of channels to clean mono blocks at one rate. Files and arrays both go through here."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from keynet.io.audio.samples.block import Block
from keynet.io.audio.samples.decimation import can_decimate, decimate
from keynet.io.audio.samples.levels import STRIDE, WildSampleFilter, is_sane, made_sane, peak_of

_MEMORY_SECONDS = 10.0
_OPPOSED = -0.25  # correlation below which a channel is inverted; it is restored above 0
_FADE_FRAMES = 2048


def stream_mono(blocks: Iterable[Block], sample_rate: int, narrow_band: bool = False) -> Iterator[np.ndarray]:
    """(frames,) float32 blocks, none empty. The rate and the channels may change along the way.

    With `narrow_band`, which is faster, only what lies under 0.385 of `sample_rate` is kept true.
    """
    for (rate, count, names), run in groupby(blocks, lambda b: (b.rate, len(b.channels), b.names)):
        mono: Iterator[np.ndarray] = map(Downmix(count, names, rate), run)
        if rate != sample_rate:
            resample = decimate if narrow_band and can_decimate(rate, sample_rate) else _resample
            mono = resample(mono, rate, sample_rate)
        yield from filter(len, mono)


def resampler(source_rate: float, sample_rate: int) -> Any:
    import soxr  # the usual rates never need it in the narrow band

    return soxr.ResampleStream(source_rate, sample_rate, 1, quality="HQ")


def _resample(blocks: Iterable[np.ndarray], source_rate: float, sample_rate: int) -> Iterator[np.ndarray]:
    stream = resampler(source_rate, sample_rate)
    for block in blocks:
        yield stream.resample_chunk(block)
    yield stream.resample_chunk(np.zeros(0, np.float32), last=True)


def _full_range_channels(count: int, names: tuple[str, ...]) -> list[int]:
    """All but the low-frequency channel, which is the fourth where 5.1 or 7.1 comes without names."""
    if not names and count in (6, 8):
        return [channel for channel in range(count) if channel != 3]
    return [channel for channel, name in enumerate(names) if "LFE" not in name] or list(range(count))


def _to_float(block: Block, chosen: list[int]) -> tuple[list[np.ndarray], float]:
    """The chosen channels in float32, and the factor that puts their full scale at 1."""
    kind, bits = block.channels[0].dtype.kind, 8 * block.channels[0].itemsize
    # Interleaved channels convert twice as fast together.
    if isinstance(block.channels, np.ndarray):
        together = block.channels.astype(np.float32, copy=False)
        channels = [together[index] for index in chosen]
    else:
        channels = [block.channels[index].astype(np.float32, copy=False) for index in chosen]
    if kind == "u":
        channels = [channel - 2.0 ** (bits - 1) for channel in channels]
    return channels, 1.0 if kind == "f" else 2.0 ** (1 - bits)


class Downmix:
    """The mean of the full-range channels, with any that would cancel the others inverted, and no wild sample.

    Sums are written out: `mean(axis)` is slow on interleaved samples, and BLAS may start threads.
    """

    def __init__(self, count: int, names: tuple[str, ...], rate: float) -> None:
        self.chosen, self.rate = _full_range_channels(count, names), rate
        self.covariance = np.zeros((len(self.chosen), len(self.chosen)))
        self.signs: np.ndarray | None = None
        self.tame_mix, self.tame_sparse = WildSampleFilter(), WildSampleFilter()

    @np.errstate(invalid="ignore", over="ignore")
    def __call__(self, block: Block) -> np.ndarray:
        channels, scale = _to_float(block, self.chosen)
        is_float = block.channels[0].dtype.kind == "f"
        if len(channels) > 1:
            mono, peak = self._mix(channels, scale, is_float)
        else:
            mono = made_sane(channels[0] * scale)
            peak = peak_of(mono) if is_float else 0.0
        return self.tame_mix(mono, peak) if is_float else mono

    def _mix(self, channels: list[np.ndarray], scale: float, is_float: bool) -> tuple[np.ndarray, float]:
        """The mix, and for floats its peak."""
        self._observe(channels, scale)
        previous, self.signs = self.signs, self._choose_signs()
        mono = _signed_mean(channels, self.signs, scale)
        # A bad sample shows in the mix, so one check serves all the channels.
        if not is_sane(peak := peak_of(mono) if is_float else 0.0):
            mono = _signed_mean([made_sane(channel) for channel in channels], self.signs, scale)
            peak = peak_of(mono)
        if previous is not None and (previous != self.signs).any():
            before = made_sane(
                _signed_mean([channel[:_FADE_FRAMES] for channel in channels], previous, scale)
            )
            mono[: len(before)] += (before - mono[: len(before)]) * np.linspace(1, 0, len(before))
            peak = peak_of(mono)
        return mono, peak

    def _observe(self, channels: list[np.ndarray], scale: float) -> None:
        sparse = made_sane(np.array([channel[::STRIDE] for channel in channels], np.float64) * scale)
        sparse = self.tame_sparse(sparse.ravel(), peak_of(sparse)).reshape(sparse.shape)
        sparse = sparse - sparse.mean(axis=1, keepdims=True)
        self.covariance *= np.exp(-len(channels[0]) / self.rate / _MEMORY_SECONDS)
        self.covariance += np.einsum("an,bn->ab", sparse, sparse)

    def _choose_signs(self) -> np.ndarray:
        """Compare each channel with the mix of those before it."""
        signs = np.ones(len(self.covariance)) if self.signs is None else self.signs.copy()
        mix_power = self.covariance[0, 0]
        for channel in range(1, len(signs)):
            power = self.covariance[channel, channel]
            shared = signs[:channel] @ self.covariance[channel, :channel]
            if shared > 0:
                signs[channel] = 1
            elif shared < _OPPOSED * abs(mix_power * power) ** 0.5:
                signs[channel] = -1
            mix_power += power + 2 * signs[channel] * shared
        return signs


def _signed_mean(channels: list[np.ndarray], signs: np.ndarray, scale: float) -> np.ndarray:
    """Of two channels or more."""
    mono, total = np.empty(len(channels[0]), np.float32), channels[0]
    for channel, sign in zip(channels[1:], signs[1:], strict=True):
        total = (np.add if sign > 0 else np.subtract)(total, channel, out=mono)
    mono *= scale / len(channels)
    return mono
