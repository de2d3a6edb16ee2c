"""A composition as a finished record: stems, a voice, effects, a mix and a master."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from keynet.errors import require_positive
from keynet.synth.chance import pick
from keynet.synth.score.composition import FIRST_EXTRA_PROGRAM, TUNE_ROLES, Composition, Role
from keynet.synth.sound.chroma_playback import play_chroma
from keynet.synth.sound.dsp import at_level, equalise, white_noise
from keynet.synth.sound.recorded import Recordings, play_recorded_drums, recorded_room, recorded_speech
from keynet.synth.sound.render import normalise, play
from keynet.synth.sound.soundfont import sample_soundfont
from keynet.synth.sound.voice import sing, speak
from keynet.synth.studio import effects

_MOST_DETUNING_CENTS = 35
_REAL_SOUNDS, _REAL_ROOMS, _CLEAN_SAMPLES = 0.55, 0.2, 0.7  # chances
_NOISE_LOOP = 2**16  # samples
_DRIVEN_GUITARS = (29, 30)
# Each stem's mean level in decibels, its spread, and how much of it goes to the reverb.
_MIX = {
    "drums": (-0.5, 4.0, 0.6),
    "bass": (0.0, 3.5, 0.1),
    "guitars": (-3.0, 3.0, 0.6),
    "chords": (-4.5, 3.5, 0.8),
    "lead": (-5.0, 3.0, 1.0),
    "voice": (-1.0, 3.0, 1.0),
    "backing_voice": (-7.5, 2.5, 1.3),
    "rap": (-0.5, 2.0, 0.3),
    "chroma_bass": (0.0, 3.0, 0.1),
    "chroma_treble": (1.0, 2.0, 0.5),
}
_BANDS = (25, 50, 100, 200, 400, 800, 1600, 3200, 6400)  # Hz


def produce(
    composition: Composition,
    sample_rate: int,
    seed: int,
    soundfont: Path | None = None,
    recordings: Recordings | None = None,
) -> np.ndarray:
    """(samples,) float32, mono, as long as the composition, and out of tune by up to 35 cents.

    With `recordings`, many records get real drums, a real voice to rap, or a real room.
    """
    require_positive(sample_rate=sample_rate)
    rng = np.random.default_rng([seed, 1])
    length = max(round(composition.seconds * sample_rate), 1)
    cents = rng.uniform(-1, 1) * (_MOST_DETUNING_CENTS if rng.random() < 0.4 else 8)
    dry, send = np.zeros((2, length), np.float32)
    under_rap = rng.uniform(0, 21) if composition.rap else 0.0  # decibels: such records may have little pitch
    under_chroma = rng.uniform(3, 18) if composition.recorded_chroma else 0.0
    for name, stem in _stems(composition, length, sample_rate, soundfont, recordings, cents, rng):
        level, spread, wetness = _MIX[name]
        stem = effects.tilt(stem, sample_rate, rng.uniform(300, 1500), 2 ** rng.normal(0, 0.7))
        if name not in ("rap", "drums"):
            level -= under_rap + under_chroma * (not name.startswith("chroma"))
        stem = _at_playing_level(stem, rng.normal(level, spread))
        dry += stem
        send += wetness * stem
    if composition.is_sample and rng.random() < _CLEAN_SAMPLES:
        room = pick(rng, (0.0, 0.1, 0.3, 0.8)) * effects.reverberation(send, sample_rate, rng)
        return normalise(dry + room)
    if recordings and rng.random() < _REAL_ROOMS:
        dry += recorded_room(length, sample_rate, recordings, rng) * 10 ** (rng.uniform(-30, -6) / 20)
    mix = dry + 10 ** rng.uniform(-1.0, -0.05) * effects.reverberation(send, sample_rate, rng)
    has_drums = bool(composition.notes.is_drum.any())
    return normalise(_master(mix, sample_rate, rng, has_drums))


def _stems(
    composition: Composition,
    length: int,
    sample_rate: int,
    soundfont: Path | None,
    recordings: Recordings | None,
    cents: float,
    rng: np.random.Generator,
) -> Iterator[tuple[str, np.ndarray]]:
    # Recorded chroma has the song's own tune, which a second one would contradict.
    kept = ~np.isin(composition.roles, TUNE_ROLES if composition.recorded_chroma else ())
    notes, roles = composition.notes.select(kept), composition.roles[kept]
    accompanies = np.isin(roles, (Role.CHORDS, Role.SECOND_CHORDS, Role.PAD))
    driven = accompanies & np.isin(notes.program, _DRIVEN_GUITARS)
    played = {
        "drums": roles == Role.DRUMS,
        "bass": roles == Role.BASS,
        "guitars": driven,
        "chords": accompanies & ~driven,
        "lead": roles == Role.LEAD,
    }
    for name, chosen in played.items():
        if chosen.any():
            # The built-in sounds differ with every seed, which a SoundFont's few drums and basses do not.
            font = None if rng.random() < {"drums": 0.35, "bass": 0.3}.get(name, 0.08) else soundfont
            tuning = cents + rng.normal(0, 4)
            if name == "drums" and recordings and rng.random() < _REAL_SOUNDS:
                stem = play_recorded_drums(notes.select(chosen), length, sample_rate, recordings, rng)
            elif font and notes.program[chosen].max() < FIRST_EXTRA_PROGRAM:
                stem = sample_soundfont(notes.select(chosen), length, sample_rate, Path(font), tuning)
            else:
                stem = play(notes.select(chosen), length, sample_rate, None, tuning, int(rng.integers(2**31)))
            yield name, _treat(name, stem, sample_rate, rng)
    for name, role in (("voice", Role.VOICE), ("backing_voice", Role.BACKING_VOICE)):
        if (roles == role).any():
            tuning = cents + rng.normal(0, 6)
            stem = sing(composition.part(role), length, sample_rate, tuning, rng, composition.vibrato)
            yield name, _treat(name, stem, sample_rate, rng)
    if composition.rap and recordings and rng.random() < _REAL_SOUNDS:
        yield "rap", recorded_speech(length, sample_rate, recordings, rng)
    elif composition.rap:
        yield "rap", speak(length, sample_rate, rng)
    if composition.recorded_chroma:
        voices = play_chroma(composition.recorded_chroma, length, sample_rate, cents, rng)
        yield from zip(("chroma_bass", "chroma_treble"), voices, strict=True)


def _treat(name: str, stem: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    if name == "drums":
        return effects.compress(stem, sample_rate, rng.uniform(0, 0.7))
    if name == "bass":
        return np.tanh(at_level(stem) * rng.uniform(0.3, 1.5)) if rng.random() < 0.4 else stem
    if name == "guitars":
        stem = effects.distort(stem, sample_rate, rng, 10 ** rng.uniform(-0.1, 1.1))
    elif rng.random() < 0.1:
        stem = effects.distort(stem, sample_rate, rng, rng.uniform(0.3, 1.2))
    if rng.random() < 0.3:
        double = effects.waver(stem, sample_rate, rng, rng.uniform(5, 16), rng.uniform(0.012, 0.03))
        stem = stem + rng.uniform(0.4, 1) * double
    return effects.echo(stem, sample_rate, rng) if rng.random() < 0.2 else stem


def _at_playing_level(stem: np.ndarray, decibels: float) -> np.ndarray:
    """Rests do not count, so a part that seldom plays is no louder for it."""
    size = np.abs(stem[::7])
    playing = np.mean(size > 0.01 * size.max())
    return at_level(stem, decibels + 10 * np.log10(max(playing, 0.05)))


def _master(mix: np.ndarray, sample_rate: int, rng: np.random.Generator, has_drums: bool) -> np.ndarray:
    mix = effects.compress(mix, sample_rate, rng.random() ** 2 * (0.7 if has_drums else 0.35))
    mix = at_level(mix)
    # What no note accounts for: strings, skins and rooms rustle with the music, and tape hisses under it.
    colour = rng.normal((2, 8, 8, 6, 2, -3, -9, -15, -20), 3)
    noise = np.resize(
        at_level(equalise(white_noise(rng, _NOISE_LOOP), sample_rate, _BANDS, colour)), len(mix)
    )
    rustle = 10 ** (rng.uniform(-22, -7) / 20 if has_drums else rng.uniform(-38, -18) / 20)
    mix += noise * (rustle * effects.envelope(mix, sample_rate, 0.05) + 10 ** (rng.uniform(-65, -30) / 20))
    if rng.random() < 0.35:
        mix = np.tanh(mix * rng.uniform(0.15, 0.7 if has_drums else 0.35))
    if rng.random() < 0.12:
        mix = effects.waver(mix, sample_rate, rng, rng.uniform(2, 8))
    curve = rng.normal(0, 2.5, len(_BANDS)) + rng.normal(-3.5, 4) * np.linspace(-1, 1, len(_BANDS))
    curve[:3] -= pick(rng, ((0, -3, -2), (4, -1, -1), (10, 2, 0), (20, 8, 0), (36, 18, 5)))
    if rng.random() < 0.12:
        curve[-2:] -= (12, 40)
    mix = equalise(mix, sample_rate, _BANDS, curve)
    return (
        effects.through_mp3(mix, sample_rate, pick(rng, (16000, 24000, 32000)))
        if rng.random() < 0.03
        else mix
    )
