"""New instruments for existing notes. Times and pitch classes stay, and so do the source's key labels."""

import math
from dataclasses import replace

import numpy as np

from keynet.synth.chance import pick, weighted
from keynet.synth.score.band.performance import DRUM_KITS, VOICE_PROGRAM, Clock, Part, perform
from keynet.synth.score.band.rhythm_section import drumming
from keynet.synth.score.composition import Composition, Role
from keynet.synth.score.styles import PADS, STYLES
from keynet.theory import Notes

_CHORD_SPREAD_SECONDS = 0.04
_LOWEST_TUNE, _HIGHEST_BASS = 57, 59
_BAND_STYLES = ("pop", "pop", "ballad", "ballad", "rock", "country", "soul", "funk", "dance")
# The programs of the top line, the inner parts and the lowest line: weight
_ENSEMBLES = {
    (0, 0, 0): 40,
    (1, 1, 1): 4,
    (VOICE_PROGRAM, 0, 0): 20,
    (40, 0, 0): 5,
    (40, 41, 42): 9,
    (48, 48, 48): 7,
    (73, 71, 70): 3,
    (68, 60, 70): 2,
    (19, 19, 19): 3,
    (6, 6, 6): 4,
    (24, 24, 24): 2,
    (52, 52, 52): 2,
}

Layer = tuple[Role, Notes]


def arrange(notes: Notes, seed: int, band: bool = True) -> Composition:
    """For a band, or with `band=False` for classical forces. The source's own drums are left out."""
    rng = np.random.default_rng([seed, 2])
    seconds, notes = notes.duration, notes.pitched()
    layers = [(Role.CHORDS, notes)]
    if len(notes):
        swell = 1 + rng.uniform(0, 0.2) * np.sin(notes.start * rng.uniform(0.3, 1.2) + rng.uniform(0, 6.3))
        velocity = 78 * (notes.velocity / max(notes.velocity.mean(), 1)) ** 0.6 * swell + rng.normal(
            0, 6, len(notes)
        )
        notes = replace(notes, velocity=np.clip(velocity, 25, 120).astype(int))
        layers = (_for_band if band else _for_ensemble)(rng, notes, *_outer_lines(notes))
    roles = np.repeat([int(role) for role, _ in layers], [len(part) for _, part in layers])
    joined = Notes.join([part for _, part in layers])
    return Composition(joined, roles, None, (), "band" if band else "classical", seconds)


def _outer_lines(notes: Notes) -> tuple[np.ndarray, np.ndarray]:
    """Which notes are the highest, and which the lowest, of those that sound as they begin."""
    probes, own = np.unique(notes.start + _CHORD_SPREAD_SECONDS, return_inverse=True)
    highest, lowest = np.zeros(len(probes), int), np.full(len(probes), 127)
    firsts, lasts = probes.searchsorted(notes.start), np.maximum(probes.searchsorted(notes.end), own + 1)
    for first, last, pitch in zip(firsts, lasts, notes.pitch, strict=True):
        highest[first:last] = np.maximum(highest[first:last], pitch)
        lowest[first:last] = np.minimum(lowest[first:last], pitch)
    top = (notes.pitch == highest[own]) & (notes.pitch >= max(_LOWEST_TUNE, np.median(highest) - 9))
    return top, ~top & (notes.pitch == lowest[own]) & (
        notes.pitch <= min(_HIGHEST_BASS, np.median(lowest) + 8)
    )


def _for_ensemble(rng: np.random.Generator, notes: Notes, top: np.ndarray, bottom: np.ndarray) -> list[Layer]:
    first, inner, last = weighted(rng, _ENSEMBLES)
    if first != VOICE_PROGRAM:
        return [(Role.CHORDS, replace(notes, program=np.select([top, bottom], [first, last], inner)))]
    accompaniment = notes if rng.random() < 0.4 else notes.select(~top)
    tune = _played_on(notes.select(top), first, rng.uniform(54, 74))
    return [(Role.VOICE, tune), (Role.CHORDS, _played_on(accompaniment, inner))]


def _for_band(rng: np.random.Generator, notes: Notes, top: np.ndarray, bottom: np.ndarray) -> list[Layer]:
    style = STYLES[pick(rng, _BAND_STYLES)]
    tune, rest = notes.select(top), notes.select(~top)
    # Only power chords and triads survive a distorted amplifier.
    programs = [program for player in style.players for program in player.programs if program not in (29, 30)]
    layers = [(Role.CHORDS, _played_on(rest, pick(rng, programs), rng.uniform(54, 64)))]
    if rng.random() < 0.8:
        layers.append((Role.VOICE, _played_on(tune, VOICE_PROGRAM, rng.uniform(55, 70))))
    else:
        layers.append((Role.LEAD, _played_on(tune, pick(rng, style.leads), rng.uniform(62, 76))))
    if rng.random() < 0.85:
        bass, lowest = _played_on(notes.select(bottom), pick(rng, style.basses)), int(rng.integers(28, 36))
        layers.append((Role.BASS, replace(bass, pitch=lowest + (bass.pitch - lowest) % 12)))
    if rng.random() < 0.5:
        long = rest.select(rest.end - rest.start > 0.3)
        doubling = _played_on(long, pick(rng, (*PADS, *programs)), rng.uniform(58, 72))
        layers.append((Role.SECOND_CHORDS, replace(doubling, velocity=doubling.velocity * 3 // 4)))
    if rng.random() < 0.75:
        layers.append((Role.DRUMS, _drums(rng, notes, pick(rng, style.grooves))))
    return layers


def _played_on(notes: Notes, program: int, middle: float | None = None) -> Notes:
    """Moved by octaves so that the median pitch is near `middle`."""
    octaves = round((middle - np.median(notes.pitch)) / 12) if middle and len(notes) else 0
    pitch = notes.pitch + 12 * octaves
    pitch = np.where((pitch < 21) | (pitch > 108), notes.pitch, pitch)
    return replace(notes, pitch=pitch, program=np.full(len(notes), program))


def _drums(rng: np.random.Generator, notes: Notes, groove: str) -> Notes:
    """A beat at the pulse that the notes' onsets fit best."""
    periods = np.linspace(0.4, 0.9, 400)
    turns = np.exp(2j * np.pi * notes.start[:300] / periods[:, None])
    beats = turns.sum(axis=1)
    best = (np.abs(beats) + np.abs((turns**2).sum(axis=1))).argmax()
    beat = float(periods[best])
    delay = np.angle(beats[best]) / (2 * np.pi) % 1 / 4
    events = drumming(rng, groove, math.ceil(notes.duration / (4 * beat)), pick(rng, (0, 0, 1)))
    delayed = [(start + delay, end + delay, sound, loudness) for start, end, sound, loudness in events]
    return perform(rng, [Part(Role.DRUMS, pick(rng, DRUM_KITS), delayed)], Clock(4 * beat), notes.duration)[0]
