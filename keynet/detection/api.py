"""`detect`: from a file or an array to its key."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from keynet.detection.estimate import Estimate, estimate_of
from keynet.detection.shipped import open_export, shipped_analyser
from keynet.detection.sources import contents_name, path_in
from keynet.errors import KeynetError, UnreadableFileError
from keynet.inference.analysis import Analyser, Analysis
from keynet.inference.staged import StagedAnalyser
from keynet.io.audio import stream_audio, stream_samples
from keynet.io.contents import Source, hold_contents, name_of, open_source
from keynet.io.files import WHOLE, FilePath, Interval, open_regular_file
from keynet.io.midi import is_midi, read_performance
from keynet.support.installation import needing

_LONGEST_RENDERING_SECONDS = 3600  # a rendering is held whole
_NEEDS_NOTES = "the model reads MIDI notes, and this is audio"


def detect(
    source: Any,
    sample_rate: float | None = None,
    *,
    local: bool = False,
    model: FilePath | None = None,
    fast: bool = False,
) -> Estimate:
    """The key of an audio or MIDI file, or of an array or tensor of samples at `sample_rate` Hz.

    A file is a path, or its contents as bytes or a binary file object.
    Samples are integers or floats, shaped (frames,), (channels, frames) or (frames, channels).
    `local` adds the segments. `model` is the path of a checkpoint or an export, in place of the shipped models.
    `fast` decodes only excerpts of a long audio file, where they settle its key.
    Bad input raises `KeynetError`; a file that is cut off gives a logged warning and the key of what is there.
    """
    if (path := path_in(source)) is not None:
        return estimate_of(analyse_file(path, local, model, fast=fast))
    if name := contents_name(source):
        return estimate_of(analyse_file(name, local, model, fast=fast, contents=source))
    analyser = load_analyser(model)
    if analyser.reads_notes:
        raise KeynetError(f"{model}: {_NEEDS_NOTES}")
    blocks = stream_samples(source, sample_rate, analyser.sample_rate, _hears_narrow_band(analyser))
    return estimate_of(_checked(analyser.analyse_audio(blocks, local), model))


def analyse_file(
    path: str,
    local: bool,
    model: FilePath | None,
    on_warning: Callable[[str], None] | None = None,
    *,
    fast: bool = False,
    span: Interval | None = None,
    contents: Any = None,
) -> Analysis:
    """With `contents`, which are bytes or a binary file object, `path` is only a name for messages.

    With a `span` of an audio file, times count from the start of the span.
    """
    with nullcontext(path) if contents is None else hold_contents(path, contents) as source:
        with open_source(source):  # a missing file is refused before a model is loaded
            has_notes = is_midi(source)
        analyser = load_analyser(model, has_notes)
        if has_notes:
            if span:
                raise UnreadableFileError(path, "a MIDI file cannot be cut into tracks")
            return _checked(_analyse_midi(source, analyser, local, on_warning), model)
        if analyser.reads_notes:
            raise UnreadableFileError(path, _NEEDS_NOTES)
        return _checked(_analyse_sound(source, analyser, local, on_warning, fast, span or WHOLE), model)


def load_analyser(model: FilePath | None, for_notes: bool = False) -> Analyser:
    """A model stays loaded until its file changes."""
    if model is None or model == "pretrained":
        return shipped_analyser(for_notes)
    if model in ("pretrained-audio", "pretrained-midi"):
        return shipped_analyser(model == "pretrained-midi")
    path = Path(os.path.expanduser(model))  # noqa: PTH111 (Path's own raises for an unknown user)
    with open_regular_file(path) as file:
        status, is_checkpoint = os.fstat(file.fileno()), file.read(2) == b"PK"
    return _open_model(path, is_checkpoint, (status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=4)
def _open_model(path: Path, is_checkpoint: bool, version: tuple[int, ...]) -> Analyser:
    if not is_checkpoint:
        return open_export(path)
    with needing(f"{path}: a checkpoint"):
        from keynet.detection.checkpoints import open_checkpoint

        return open_checkpoint(path)


def _hears_narrow_band(analyser: Analyser) -> bool:
    """The stages start with a constant-Q transform. Any other model gets the very samples that it was trained on."""
    return isinstance(analyser, StagedAnalyser)


def _analyse_sound(
    source: Source,
    analyser: Analyser,
    local: bool,
    on_warning: Callable[[str], None] | None,
    fast: bool,
    span: Interval,
) -> Analysis:
    if fast and not local and isinstance(analyser, StagedAnalyser):
        from keynet.detection.fast import analyse_fast  # it imports PyAV, which MIDI files need not wait for

        if analysis := analyse_fast(source, analyser, span):
            return analysis
    blocks = stream_audio(
        source, analyser.sample_rate, on_warning, during=span, narrow_band=_hears_narrow_band(analyser)
    )
    return analyser.analyse_audio(blocks, local)


def _analyse_midi(
    source: Source, analyser: Analyser, local: bool, on_warning: Callable[[str], None] | None
) -> Analysis:
    notes, tuning_cents = read_performance(source, on_warning)
    pitched = notes.pitched()
    if not len(pitched) or pitched.duration - pitched.start.min() < analyser.shortest_seconds:
        return Analysis.of_too_little(notes.duration, local)
    if analyser.reads_notes:
        return analyser.analyse_notes(notes.to_array(), local)._replace(tuning_cents=tuning_cents)
    if notes.duration > _LONGEST_RENDERING_SECONDS:
        raise UnreadableFileError(
            name_of(source), "longer than the limit of 1 hour for playing MIDI to an audio model"
        )
    with needing("playing MIDI to a model of audio", "scipy"):
        from keynet.synth.sound.render import render

        samples = render(notes, analyser.sample_rate)
    return analyser.analyse_audio([samples], local)._replace(tuning_cents=tuning_cents)


def _checked(analysis: Analysis, model: FilePath | None) -> Analysis:
    if not np.isfinite(analysis.probabilities).all():
        raise KeynetError(f"the scores of the model {model or 'pretrained'} are not numbers")
    return analysis
