"""Follows docs/guides/own-model.md as it is written, in a folder of its own."""

import csv
import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import soundfile

from keynet.errors import KeynetError
from keynet.models.checkpoint import load_model
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS
from tests.running import ROOT

PAGE = (ROOT / "docs/guides/own-model.md").read_text(encoding="utf-8")
SONG_KEY = KEYS[14]
# Importing torch is slow, so one process runs the commands that need it, each as its installed script would.
IN_TURN = """
import json, sys
from importlib.metadata import entry_points
for sys.argv in json.loads(sys.argv[1]):
    try:
        entry_points(group="console_scripts")[sys.argv[0]].load()()
    except SystemExit as stop:
        assert not stop.code, (sys.argv, stop.code)
"""
WITHOUT_TORCH = "import sys; sys.modules.update(torch=None, lightning=None, hydra=None)"


def save_the_pages_files(folder):
    for name, content in re.findall(r"Save (?:this|it) as `(\S+)`:\n\n```\w+\n(.*?)```", PAGE, re.DOTALL):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")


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


def output_of(commands, folder, prelude=""):
    script = [sys.executable, "-P", "-c", prelude + IN_TURN, json.dumps(commands)]
    done = subprocess.run(script, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    assert "nothing reads" not in done.stderr
    return done.stdout


def test_from_a_model_of_thirty_lines_to_a_table_and_an_export(tmp_path):
    save_the_pages_files(tmp_path)
    write_music(tmp_path)
    assert len((tmp_path / "mine.py").read_text().splitlines()) <= 30
    blocks = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL))
    commands = [shlex.split(line) for line in blocks.replace("\\\n", "").splitlines()]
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
    with pytest.raises(KeynetError, match="'chords' is neither keynet's own nor registered"):
        load_model(tmp_path / "out/model.ckpt")
