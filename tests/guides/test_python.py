"""The code of the Python guide, run in order. A comment after a `print` is what it must print."""

import re
import shutil
from pathlib import Path

import pytest

from tests.media import write_as
from tests.music import RATE, song

GUIDE = Path(__file__).parents[2] / "docs/guides/python.md"


@pytest.mark.slow
def test_the_guide(tmp_path, monkeypatch, capsys, library):
    monkeypatch.chdir(tmp_path)
    write_as(tmp_path, song(), RATE, "mp3", "song")
    shutil.copy(library / "changing.flac", "mix.flac")
    shutil.copy(library / "notes.mid", "tune.mid")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL):
        exec(block, names)
        printed = capsys.readouterr().out.splitlines()
        if promised := re.findall(r"print\(.*\)  # (.*)", block):
            assert printed == promised
        else:
            assert [line.partition(": ")[2] for line in printed] == ["F# minor", "Eb major"]
