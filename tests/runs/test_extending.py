"""Runs the worked example of docs/guides/extending.md as it is written."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

from keynet.errors import KeynetError
from keynet.models.checkpoint import load_model
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS
from tests.running import ROOT


def test_the_worked_example(tmp_path):
    page = (ROOT / "docs/guides/extending.md").read_text(encoding="utf-8")
    code, commands = (re.search(f"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("python", "sh"))
    assert len(code.splitlines()) < 40
    for name, content in [("mine.py", code), *re.findall(r"\| `(configs/\S+)` \| `(.*)` \|", page)]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    for seed, key in enumerate(KEYS):
        (folder := tmp_path / "music" / key.short).mkdir(parents=True)
        soundfile.write(folder / "a.wav", render(compose(seed, key, 12, "classical").notes, 8000), 8000)
    for program, *arguments in map(shlex.split, commands.splitlines()):
        subprocess.run([Path(sys.executable).with_name(program), *arguments], cwd=tmp_path, check=True)
    (figures,) = tmp_path.glob("outputs/*/*/metrics.json")
    assert json.loads(figures.read_text())["accuracy"] > 0.6
    with pytest.raises(KeynetError, match="'linear' is neither keynet's own nor registered"):
        load_model(tmp_path / "out/model.ckpt")
