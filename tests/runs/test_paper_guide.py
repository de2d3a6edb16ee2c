"""Runs the commands of docs/guides/reproduce-a-paper.md, on a few short pieces."""

import csv
import re
import shlex

import pytest

from keynet.runs import cli
from tests.running import ROOT

PROGRAMS = {"train.py": cli.train_main, "evaluate.py": cli.evaluate_main}


@pytest.mark.slow
def test_the_guides_commands(run, tmp_path, recordings):
    page = (ROOT / "docs/guides/reproduce-a-paper.md").read_text(encoding="utf-8")
    for command in "".join(re.findall("```sh\n(.*?)```", page, re.DOTALL)).splitlines():
        _, program, *arguments = shlex.split(command.replace("DATA/gtzan", shlex.quote(str(recordings))))
        if program == "train.py" and "dataset=manifest" not in arguments:
            arguments += ["dataset.per_key=1", "dataset.atonal=0", "dataset.seconds=4", "~grid.svm.columns"]
        elif "experiment=duan" in arguments:
            arguments += ["~grid.correlation", "~grid.svm", "~grid.side", "trainer.max_epochs=1"]
        status, _, errors = run(PROGRAMS[program], *arguments, "workers=0")
        assert status == 0, errors
    for folder, cells in {"trial": 4, "duan": 3, "cens": 4}.items():
        with (tmp_path / folder / "table.csv").open(encoding="utf-8") as table:
            assert [bool(row["accuracy"]) for row in csv.DictReader(table)] == [True] * cells
    assert (tmp_path / "svm/scores/predictions.csv").is_file()
    assert (tmp_path / "svm/scores/alignments.png").is_file()
