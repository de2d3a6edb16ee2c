"""Made-up records to pretrain on: songs, loops, excerpts of MIDI corpora and chord charts, and sounds with no key."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from keynet.data.generated.charts import Charted
from keynet.data.generated.sound_library import SoundFolder
from keynet.data.generated.sources import (
    Arranged,
    Beat,
    Composed,
    ExerciseSource,
    FolkTune,
    Hit,
    Looped,
    ModalLoop,
    NoiseSource,
    ProducedSource,
    Score,
    ToneSource,
)
from keynet.data.piece import Piece
from keynet.data.readers._chart_excerpts import chart_excerpt, charts_in_turn, fmak_charts, fmak_excerpt
from keynet.data.readers._paths import existing_path, soundfont_path
from keynet.data.readers.billboard import chart_labels
from keynet.data.readers.manifest import read_manifest
from keynet.data.sources import FileSource
from keynet.errors import KeynetError, require_choice, require_count, require_positive
from keynet.io.midi import read_midi
from keynet.registry import DATASETS
from keynet.synth.chance import weighted
from keynet.synth.score.composition import TUNE_ROLES
from keynet.synth.score.styles import STYLES
from keynet.theory import KEYS, Key, Label, Segment
from keynet.theory.heard_scale import label_by_notes
from keynet.theory.scale import Scale

_MODULATION_CHANCE = 0.08
_SONG_STYLES = {name: style.share for name, style in STYLES.items()}
_KEYLESS_STYLES = {"twelve_tone": 1.0, "atonal": 0.7, "drums": 2.0}
_MAIN_KEY_SHARE = 0.75  # an excerpt with less of its time in one key has local keys only
_KEYLESS_EXERCISES = 0.12
_KEYLESS_LOOPS, _MAJOR_LOOPS, _MAJOR_BEATS = 0.14, 0.26, 0.15
_KEYLESS_HITS = 0.3
_MODAL_SCALES = {"dorian": 3.0, "mixolydian": 3.0, "phrygian": 2.0, "lydian": 2.0}
_FOLK_SCALES = {
    "major": 42.0,
    "minor": 16.0,
    "dorian": 17.0,
    "mixolydian": 17.0,
    "phrygian": 4.0,
    "lydian": 4.0,
}
_LOOPS, _CHARTS, _BEATS, _MODAL_LOOPS, _TUNES, _HITS, _STYLES = range(1001, 1008)
_TONES, _FMAK = 998, 999
_SONGS, _KEYLESS, _NOISE, _EXCERPTS, _EXERCISES = 0, 1, 2, 3, 1000  # each corpus counts on from _EXCERPTS


@DATASETS.register("produced")
def read_produced(
    songs: int = 0,
    keyless: int = 0,
    noise: int = 0,
    exercises: int = 0,
    corpora: Sequence[dict[str, Any]] = (),
    soundfonts: Sequence[str | None] = (None,),
    seconds: float = 24.0,
    seed: int = 0,
    loops: int = 0,
    beats: int = 0,
    charts: str | None = None,
    chart_excerpts: int = 240,
    without_artists_of: str | None = None,
    sounds: str | None = None,
    sounds_in_music: float = 1.0,
    styles: Mapping[str, int] | None = None,
    modal_loops: int = 0,
    folk_tunes: int = 0,
    hits: int = 0,
    tones: int = 0,
    scales: bool = False,
    fmak: str | None = None,
    fmak_excerpts: int = 240,
) -> list[Piece]:
    """Each of `corpora` has a manifest's `path`, a number of `excerpts`, and `band`: whether a band plays them.

    A `None` among the `soundfonts` is the built-in synthesiser. Raising a count keeps the earlier pieces.
    """
    require_positive(seconds=seconds)
    require_count(0, songs=songs, keyless=keyless, noise=noise, exercises=exercises, seed=seed)
    require_count(0, loops=loops, beats=beats, chart_excerpts=chart_excerpts, fmak_excerpts=fmak_excerpts)
    require_count(0, modal_loops=modal_loops, folk_tunes=folk_tunes, hits=hits, tones=tones, **(styles or {}))
    real = SoundFolder(existing_path(sounds, "a folder of sounds", "dataset.sounds")) if sounds else None
    fonts = [soundfont_path(font) for font in soundfonts or [None]]

    def draws(kind: int, count: int) -> Iterator[tuple[int, np.random.Generator, Path | None]]:
        for number in range(count):
            random = np.random.default_rng([seed, kind, number])
            yield int(random.integers(2**31)), random, fonts[random.integers(len(fonts))]

    def sounds_for(own_seed: int, key: object) -> SoundFolder | None:
        return real if key is None or own_seed % 100 < 100 * sounds_in_music else None

    def sample(style: str, score: Score, key: Key | None, font: Path | None) -> Piece:
        name, source = f"{style}-{score.seed}", ProducedSource(score, font, sounds_for(score.seed, key))
        return Piece(name, source, Label.of_key(key), (), name, columns={"style": style})

    def played(style: str, song: Piece, score: Charted, font: Path | None) -> Piece:
        name, group = f"{style}/{song.name}-{score.seed}", f"{style}/{song.group or song.name}"
        source = ProducedSource(score, font, sounds_for(score.seed, song))
        columns = {"style": f"traced_{style}" if score.traced else style}
        return Piece(name, source, *chart_labels(score), group, columns=columns)

    mixes = [(_SONGS, songs, _SONG_STYLES), (_KEYLESS, keyless, _KEYLESS_STYLES)]
    for style, count in (styles or {}).items():
        require_choice("each of dataset.styles", style, tuple(STYLES))
        mixes.append((_STYLES + list(STYLES).index(style), count, {style: 1.0}))
    pieces = []
    for kind, count, shares in mixes:
        for own_seed, random, font in draws(kind, count):
            style = weighted(random, shares)
            key = None if kind == _KEYLESS else _any_key(random, STYLES[style].in_major)
            modulates = key is not None and random.random() < _MODULATION_CHANCE
            score = Composed(own_seed, key, seconds, style, modulates)
            name, columns = f"{style}-{own_seed}", {"style": style}
            source = ProducedSource(score, font, sounds_for(own_seed, key))
            pieces.append(Piece(name, source, *score.labels(), name, columns=columns))
    for own_seed, random, _ in draws(_NOISE, noise):
        # Where loops are short, some noise must be too, or being short would mean having a key.
        length = round(0.5 * 16 ** random.random(), 2) if loops and random.random() < 0.3 else seconds
        pieces.append(_in_one_key("noise", NoiseSource(own_seed, length, real), None))
    for own_seed, random, font in draws(_LOOPS, loops):
        key = _any_key(random, _MAJOR_LOOPS)
        looped = Looped(own_seed, None if random.random() < _KEYLESS_LOOPS else key)
        pieces.append(sample("loop", looped, looped.key, font))
    for own_seed, random, font in draws(_MODAL_LOOPS, modal_loops):
        scale = Scale(int(random.integers(12)), weighted(random, _MODAL_SCALES))
        pieces.append(sample("modal_loop", ModalLoop(own_seed, scale), scale.key, font))
    for own_seed, random, font in draws(_TUNES, folk_tunes):
        scale = Scale(int(random.integers(12)), weighted(random, _FOLK_SCALES))
        pieces.append(sample("folk_tune", FolkTune(own_seed, scale, seconds), scale.key, font))
    for own_seed, random, font in draws(_HITS, hits):
        key = _any_key(random, _MAJOR_LOOPS)
        struck = Hit(own_seed, None if random.random() < _KEYLESS_HITS else key)
        pieces.append(sample("hit", struck, struck.key, font))
    for own_seed, random, _ in draws(_TONES, tones):
        key, name = _any_key(random, _MAJOR_LOOPS), f"tone-{own_seed}"
        pieces.append(
            Piece(name, ToneSource(own_seed, key), Label.of_key(key), (), name, columns={"style": "tone"})
        )
    for own_seed, random, font in draws(_BEATS, beats):
        key = _any_key(random, _MAJOR_BEATS)
        name, source = f"beat-{own_seed}", ProducedSource(Beat(own_seed, key, seconds), font, real)
        pieces.append(Piece(name, source, Label.of_key(key), (), name, columns={"style": "beat"}))
    if charts:
        in_turn = cycle(charts_in_turn(charts, without_artists_of, np.random.default_rng([seed, _CHARTS])))
        for own_seed, random, font in draws(_CHARTS, chart_excerpts):
            song, chart = next(in_turn)
            pieces.append(played("chart", song, chart_excerpt(chart, seconds, own_seed, random), font))
    if fmak:
        in_turn = cycle(fmak_charts(fmak, np.random.default_rng([seed, _FMAK])))
        for own_seed, random, font in draws(_FMAK, fmak_excerpts):
            song, chart = next(in_turn)
            pieces.append(played("fmak", song, fmak_excerpt(song, chart, seconds, own_seed, random), font))
    for own_seed, random, _ in draws(_EXERCISES, exercises):
        key = None if random.random() < _KEYLESS_EXERCISES else KEYS[random.integers(len(KEYS))]
        pieces.append(_in_one_key("exercise", ExerciseSource(own_seed, key, seconds), key))
    for position, corpus in enumerate(corpora):
        if set(corpus) != {"path", "excerpts", "band"}:
            raise KeynetError(f"each of dataset.corpora needs path, excerpts and band; found {corpus}")
        require_count(0, excerpts=corpus["excerpts"])
        originals = read_manifest(corpus["path"])
        order = np.random.default_rng([seed, position]).permutation(len(originals))
        for number, draw in enumerate(draws(_EXCERPTS + position, corpus["excerpts"])):
            pieces.append(_excerpt(originals[order[number % len(order)]], corpus, seconds, real, *draw))
    return [_with_scale(piece) for piece in pieces] if scales else pieces


def _with_scale(piece: Piece) -> Piece:
    """`piece` with its scale in its label, model-labelled from the notes, if it stays in one key."""
    key, source = piece.label.key if piece.label else None, piece.source
    if key is None or any(segment.key != key for segment in piece.segments):
        return piece
    if not isinstance(source, ProducedSource):
        return replace(piece, label=label_by_notes(key, source.notes()))
    composition = source.score.composition()
    if composition.recorded_chroma is None:
        return replace(piece, label=label_by_notes(key, composition.notes))
    # The real song's chroma replaces the tune, and may hold the degrees that its chords lack.
    label = label_by_notes(key, composition.notes.select(~np.isin(composition.roles, TUNE_ROLES)))
    return piece if label.lacks else replace(piece, label=label)


def _any_key(random: np.random.Generator, major_share: float) -> Key:
    return KEYS[random.integers(12) + 12 * (random.random() > major_share)]


def _in_one_key(style: str, source: NoiseSource | ExerciseSource, key: Key | None) -> Piece:
    name, segments = f"{style}-{source.seed}", (Segment(0, source.seconds, key),)
    return Piece(name, source, Label.of_key(key), segments, name, columns={"style": style})


def _excerpt(
    original: Piece,
    corpus: dict[str, Any],
    seconds: float,
    sounds: SoundFolder | None,
    seed: int,
    random: np.random.Generator,
    soundfont: Path | None,
) -> Piece:
    assert isinstance(original.source, FileSource)
    path = original.source.path
    whole = original.segments
    if not whole and original.label is not None and len(original.label.keys) < 2:
        whole = (Segment(0.0, _duration(path), original.label.key),)
    if not whole:
        raise KeynetError(f"{path}: an excerpt needs the piece's key or its local keys")
    start = round(random.uniform(0, max(0.0, whole[-1].end - seconds)), 2)
    semitones = int(random.integers(-3, 4))
    segments = tuple(
        Segment(max(0.0, first - start), min(seconds, last - start), key and key.transpose(semitones))
        for first, last, key in whole
        if last > start and first < start + seconds
    )
    source = ProducedSource(
        Arranged(seed, path, start, seconds, semitones, corpus["band"]), soundfont, sounds
    )
    style = Path(corpus["path"]).name
    name, group = f"{style}/{original.name}-{seed}", f"{style}/{original.name}"
    return Piece(name, source, _main_key(segments), segments, group, columns={"style": style})


@cache
def _duration(path: Path) -> float:
    return read_midi(path).duration


def _main_key(segments: Sequence[Segment]) -> Label | None:
    seconds: Counter[Key | None] = Counter()
    for start, end, key in segments:
        seconds[key] += round(end - start)
    for key, longest in seconds.most_common(1):
        if longest >= _MAIN_KEY_SHARE * seconds.total():
            return Label.of_key(key)
    return None
