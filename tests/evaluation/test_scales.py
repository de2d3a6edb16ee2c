"""Modal tunes as scores, from a manifest to a report."""

import csv

import pytest
import torch

from keynet.data.readers.manifest import read_manifest
from keynet.models.checkpoint import load_model
from keynet.theory import parse_label
from keynet.theory.scale import likeliest_scale
from tests.running import evaluate_in, train

pytestmark = pytest.mark.slow

pytest.importorskip("music21")

TUNES = {
    "D dorian": "D4 A4|DEFG ABcd|d4 B2A2|F2E2 D4|A4 D4|",
    "G mixolydian": "G4 d4|GABc defg|g4 f2d2|B2A2 G4|d4 G4|",
    "C major": "C4 G4|CDEF GABc|c4 B2G2|E2D2 C4|G4 C4|",
}


@pytest.fixture
def tunes(tmp_path):
    for number, notes in enumerate(TUNES.values()):
        (tmp_path / f"{number}.abc").write_text(f"X:1\nM:4/4\nL:1/8\nK:C\n{notes}\n")
    rows = "".join(f"{number}.abc,{name}\n" for number, name in enumerate(TUNES))
    (tmp_path / "manifest.csv").write_text(f"path,key\n{rows}")
    return "dataset=manifest", f"dataset.path={tmp_path}", "split=all"


def test_a_scale_model_is_scored_and_modal_labels_can_be_left_out(tmp_path, tunes):
    figures = train(
        tmp_path / "out", "model=template", "model.target=scale", "feature=midi", "workers=0", *tunes
    ).figures()
    assert (figures["n"], figures["modal_labels"], figures["scale_labels"], figures["scale_accuracy"]) == (
        3,
        2,
        2,
        1,
    )
    plain = evaluate_in(
        tmp_path / "plain", f"ckpt={tmp_path}/out/model.ckpt", "exclude=label:modal", *tunes
    ).figures()
    assert plain["n"] == 1 and "scale_accuracy" not in plain


def test_the_scales_of_a_key_model_are_those_that_it_gives_for_each_piece_alone(tmp_path, tunes):
    train(tmp_path / "out", "model=keynet", "feature=midi", "trainer.max_epochs=1", "workers=0", *tunes)
    model = load_model(tmp_path / "out/model.ckpt")
    rows = csv.DictReader((tmp_path / "out/predictions.csv").read_text("utf-8-sig").splitlines())
    for row, piece in zip(rows, read_manifest(tmp_path), strict=True):
        frames = model.feature(torch.from_numpy(piece.source.notes().to_array())[None])
        cases = model.scale_cases(model.steps(frames))[0].softmax(-1).detach().numpy()
        key = parse_label(row["estimate"]).key
        assert row["estimated_scale"] == str((key and likeliest_scale(key, cases[key.index])[0]) or "")
