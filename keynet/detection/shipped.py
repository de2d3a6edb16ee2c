"""Exports as analysers, and the two that keynet ships."""

from functools import cache
from pathlib import Path

from keynet import weights
from keynet.detection.staged import StagedAnalyser
from keynet.export.reading import Export


def open_export(path: Path) -> StagedAnalyser:
    export = Export(path)
    return StagedAnalyser(export.settings, export.run)


@cache
def shipped_analyser(reads_notes: bool) -> StagedAnalyser:
    return open_export(Path(weights.__file__).with_name("midi.onnx" if reads_notes else "audio.onnx"))
