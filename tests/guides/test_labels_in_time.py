"""Follows docs/guides/labels-in-time.md as it is written, in a folder of its own."""

import csv
import json
import shutil

import numpy as np
import pytest
import soundfile

import keynet
from keynet.features.base import note_frequency
from keynet.io.tables.lab import read_lab
from keynet.theory import KEYS, TONIC_NAMES
from tests.guides.following import WITHOUT_TORCH, commands_of, output_of, save_the_pages_files
from tests.running import ROOT

PAGE = (ROOT / "docs/guides/labels-in-time.md").read_text(encoding="utf-8")
RATE, CHORDS = 8000, 24


def write_music(folder):
    """A chord a second over a loud root, in a key that changes half way."""
    folder.mkdir()
    rows, times = ["path,key,split"], np.arange(RATE) / RATE
    for song in range(16):
        keys = KEYS[song * 5 % 24], KEYS[(song * 5 + 4) % 24]
        seconds, bass = [], []
        for at in range(CHORDS):
            key, degree = keys[at >= CHORDS // 2], (0, 5, 7)[at % 3]
            root, third = (key.tonic + degree) % 12, 4 if key.mode == "major" or degree == 7 else 3
            pitches = (48 + root, 60 + root, 60 + root + third, 67 + root)
            seconds.append(sum(np.sin(2 * np.pi * note_frequency(pitch) * times) for pitch in pitches) / 5)
            bass.append(f"{at} {at + 1} {TONIC_NAMES[root]}\n")
        soundfile.write(folder / f"{song}.wav", np.concatenate(seconds), RATE)
        (folder / f"{song}.lab").write_text(f"0 {CHORDS // 2} {keys[0]}\n{CHORDS // 2} {CHORDS} {keys[1]}\n")
        (folder / f"{song}.bass.lab").write_text("".join(bass))
        rows.append(f"{song}.wav,{keys[0]},{'train' if song % 4 else 'valid'}")
    (folder / "manifest.csv").write_text("\n".join(rows))


@pytest.mark.slow
def test_from_a_task_and_a_model_of_thirty_lines_to_a_fair_table_and_an_export(tmp_path):
    save_the_pages_files(PAGE, tmp_path)
    write_music(tmp_path / "music")
    shutil.copy(tmp_path / "music/0.wav", tmp_path / "song.wav")
    assert len((tmp_path / "mine.py").read_text().splitlines()) <= 30
    *commands, light = commands_of(PAGE)
    output_of(commands, tmp_path)
    (tmp_path / "mine.py").unlink()
    assert "E major" in output_of([light], tmp_path, WITHOUT_TORCH)

    trained, scored = (
        json.loads((tmp_path / name / "metrics.json").read_text()) for name in ("out", "scores")
    )
    assert trained["bass_accuracy"] == scored["bass_accuracy"] > 0.8
    assert scored["accuracy"] > 0.8 > scored["repeated_accuracy"] and scored["difference"]["n"] == 4
    assert (tmp_path / "scores/bass_timeline.png").is_file()
    shipped = keynet.detect(tmp_path / "song.wav", local=True, model=tmp_path / "mine.onnx").segments
    estimated = read_lab(tmp_path / "scores/estimates/0.lab")
    assert [(each.start, each.key) for each in shipped] == [(each.start, each.key) for each in estimated]
    with (tmp_path / "table/table.csv").open(encoding="utf-8") as file:
        template, ours = csv.DictReader(file)
    assert float(ours["accuracy"]) == pytest.approx(scored["accuracy"], abs=1e-3)
    assert float(template["boundary_f"]) > 0.5
