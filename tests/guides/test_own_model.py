"""Follows docs/guides/own-model.md as it is written, in a folder of its own."""

import csv
import json
import shutil

import pytest
import soundfile

from keynet.errors import KeynetError
from keynet.models.checkpoint import load_model
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS
from tests.guides.following import WITHOUT_TORCH, commands_of, output_of, save_the_pages_files
from tests.running import ROOT

PAGE = (ROOT / "docs/guides/own-model.md").read_text(encoding="utf-8")
SONG_KEY = KEYS[14]


def write_music(folder):
    manifests = {"music": ["path,key,group"], "more": ["path,key,group"]}
    for seed, key in enumerate(KEYS):
        (path := folder / "by_key" / key.short / "a.wav").parent.mkdir(parents=True)
        soundfile.write(path, render(compose(seed, key, 12, "classical").notes, 8000), 8000)
        manifests["music" if seed % 4 else "more"].append(f"{path},{key},{seed}")
    for name, rows in manifests.items():
        (folder / name).mkdir()
        (folder / name / "manifest.csv").write_text("\n".join(rows), encoding="utf-8")
    shutil.copy(folder / "by_key" / SONG_KEY.short / "a.wav", folder / "song.wav")


@pytest.mark.slow
def test_from_a_model_of_thirty_lines_to_a_table_and_an_export(tmp_path):
    save_the_pages_files(PAGE, tmp_path)
    write_music(tmp_path)
    assert len((tmp_path / "mine.py").read_text().splitlines()) <= 30
    commands = commands_of(PAGE)
    (light,) = (command for command in commands if command[0] == "keynet" and "--plugins" not in command)
    answer = f"song.wav\t{SONG_KEY}"
    assert answer in output_of([command for command in commands if command != light], tmp_path)
    (tmp_path / "mine.py").unlink()
    assert answer in output_of([light], tmp_path, WITHOUT_TORCH)

    figures = {
        name: json.loads((tmp_path / name / "metrics.json").read_text())
        for name in ("out", "out/scores", "mode", "parts")
    }
    assert figures["out"]["accuracy"] == figures["out/scores"]["accuracy"] > 0.6
    assert figures["parts"]["accuracy"] > 0.3  # fixed profiles; chance is 1 in 24
    assert figures["mode"]["n"] > 0 and not {"mirex", "called_modal"} & set(figures["mode"])
    with (tmp_path / "paper/table.csv").open(encoding="utf-8") as file:
        cells = list(csv.DictReader(file))
    assert len(cells) == 4 and all(float(cell["mirex"]) > 0.5 and cell["mirex_std"] for cell in cells)
    with pytest.raises(KeynetError, match="'patterns' is neither keynet's own nor registered"):
        load_model(tmp_path / "out/model.ckpt")
