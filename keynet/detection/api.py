"""`detect`: from a file or an array to its key."""

import reprlib
from collections.abc import Callable, Sequence
from contextlib import nullcontext

import numpy as np

from keynet.detection.estimate import Estimate, estimate_of
from keynet.detection.loading import NEEDS_NOTES, load_analyser, load_audio_analyser
from keynet.detection.sources import MusicSource, contents_name, path_in
from keynet.errors import KeynetError, UnreadableFileError, require_choice
from keynet.inference.analysis import Analyser, Analysis
from keynet.inference.staged import StagedAnalyser
from keynet.io.audio import stream_audio, stream_samples
from keynet.io.contents import PathOrContents, hold_contents, name_of, open_source
from keynet.io.files import WHOLE, FilePath, Interval, interval
from keynet.io.symbolic import holds_notes, midi_contents, read_performance
from keynet.registry import import_plugins
from keynet.support.installation import needing
from keynet.theory.local_keys import SENSITIVITIES, Sensitivity

_LONGEST_RENDERING_SECONDS = 3600  # a rendering is held whole


def detect(
    source: MusicSource,
    sample_rate: float | None = None,
    *,
    local: bool = False,
    model: FilePath | None = None,
    fast: bool = False,
    start: float | None = None,
    end: float | None = None,
    plugins: str | Sequence[str] | None = None,
    sensitivity: Sensitivity = "normal",
) -> Estimate:
    """Find the key of a recording, a MIDI file or a score.

    It prints nothing, runs the shipped models on one thread, and may be called from several threads at once.

    Args:
        source: A file, as a path, bytes or a binary file object. Or a `PrettyMIDI` or `mido.MidiFile`. Or samples:
            an array, tensor or list of integers or floats, shaped (frames,), (channels, frames) or (frames, channels).
        sample_rate: In Hz. Samples need it, and a file has its own.
        local: Whether to find the local keys too, as `segments`.
        model: "open" for the shipped models that allow commercial use, or the path of a checkpoint or an export.
        fast: Whether to decode only excerpts of a long audio file, where they settle its key.
        start: Hear only what comes after this many seconds. Segments still count from the beginning of `source`.
        end: Hear only what comes before this many seconds.
        plugins: Modules to import first, for a checkpoint of your own class: "mine" for mine.py.
        sensitivity: "low" for only the plainest changes of key, as a DJ wants, or "high" for brief ones too.

    Returns:
        The key, its scale and their probabilities. A file that is cut off gives the key of what is there, and a
        warning on the `keynet` logger.

    Raises:
        KeynetError: For any bad input. For a file that cannot be read, it is an `UnreadableFileError`.
    """
    span = interval(start, end)
    require_choice("sensitivity", sensitivity, SENSITIVITIES)
    import_plugins(_names_of_modules(plugins))
    source = midi_contents(source) or source
    if (path := path_in(source)) is not None:
        analysis = analyse_file(path, local, model, fast=fast, span=span)
    elif name := contents_name(source):
        analysis = analyse_file(name, local, model, fast=fast, span=span, contents=source)
    else:
        analyser = load_audio_analyser(model)
        narrow_band = _hears_narrow_band(analyser)
        blocks = stream_samples(source, sample_rate, analyser.sample_rate, narrow_band, during=span)
        analysis = checked(analyser.analyse_audio(blocks, local), model)
    return estimate_of(analysis, offset=span[0], sensitivity=sensitivity)


def analyse_file(
    path: str,
    local: bool,
    model: FilePath | None,
    on_warning: Callable[[str], None] | None = None,
    *,
    fast: bool = False,
    span: Interval | None = None,
    contents: object = None,
) -> Analysis:
    """What the model makes of a file. With a `span`, times count from the start of the span.

    With `contents`, which are bytes or a binary file object, `path` is only a name for messages.
    """
    with nullcontext(path) if contents is None else hold_contents(path, contents) as source:
        with open_source(source):  # a missing file is refused before a model is loaded
            has_notes = holds_notes(source)
        analyser = load_analyser(model, has_notes)
        if has_notes:
            return checked(_analyse_notes(source, analyser, local, on_warning, span or WHOLE), model)
        if analyser.reads_notes:
            raise UnreadableFileError(path, NEEDS_NOTES)
        return checked(_analyse_sound(source, analyser, local, on_warning, fast, span or WHOLE), model)


def checked(analysis: Analysis, model: FilePath | None) -> Analysis:
    """The same analysis, unless the model has diverged."""
    if not np.isfinite(analysis.probabilities).all():
        raise KeynetError(f"the scores of the model {model or 'pretrained'} are not numbers")
    return analysis


def _names_of_modules(plugins: object) -> list[str]:
    names = list(plugins) if isinstance(plugins, list | tuple) else [] if plugins is None else [plugins]
    if not all(isinstance(name, str) for name in names):
        raise KeynetError(f"plugins is {reprlib.repr(plugins)}; expected a module's name, or a list of them")
    return list(map(str, names))


def _hears_narrow_band(analyser: Analyser) -> bool:
    """The stages start with a constant-Q transform. Any other model gets the very samples that it was trained on."""
    return isinstance(analyser, StagedAnalyser)


def _analyse_sound(
    source: PathOrContents,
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


def _analyse_notes(
    source: PathOrContents,
    analyser: Analyser,
    local: bool,
    on_warning: Callable[[str], None] | None,
    span: Interval,
) -> Analysis:
    notes, tuning_cents = read_performance(source, on_warning, span)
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
