import csv

import hydra
import pytest

from keynet.errors import KeynetError
from keynet.runs import grid
from keynet.runs.cli import config_folder
from tests.running import SMALL, settings_of, train

pytestmark = pytest.mark.slow

TABLE = {
    "title": "Profiles",
    "figures": ["mirex", "accuracy"],
    "overrides": ["model=template", "split=all", "calibrate=false"],
    "rows": {"binary": ["model.profile=binary"], "measured": ["model.profile=krumhansl"]},
    "columns": {"notes": ["feature=midi"]},
}


@pytest.fixture
def run(tmp_path):
    def run(tables, *overrides):
        with hydra.initialize_config_dir(str(config_folder()), version_base="1.3"):
            text = grid.run_grid(tables, [*SMALL, *overrides], tmp_path)
        assert (tmp_path / "table.md").read_text(encoding="utf-8") == text + "\n"
        with (tmp_path / "table.csv").open(encoding="utf-8") as file:
            return text, list(csv.DictReader(file))

    return run


def test_each_cell_has_the_figures_of_its_own_run_in_markdown_and_csv(run):
    text, cells = run({"profiles": TABLE}, "experiment=su", "output_dir=elsewhere")
    for cell, (row, overrides) in zip(cells, TABLE["rows"].items(), strict=True):
        alone = train(None, *TABLE["overrides"], *overrides, "feature=midi", *SMALL).figures()
        assert (cell["table"], cell["row"], cell["column"]) == ("profiles", row, "notes")
        assert {name: float(cell[name]) for name in alone} == alone
        assert f"| {row} | {100 * alone['mirex']:.1f} / {100 * alone['accuracy']:.1f} |" in text
    assert cells[0]["accuracy"] != cells[1]["accuracy"]


def test_a_cell_that_cannot_run_names_its_cause_and_the_rest_go_on(run):
    rows = {"a|b": [], "unknown": ["model.profile=lydian"], "misspelt": ["model.profil=binary"]}
    text, cells = run({"profiles": TABLE | {"rows": rows}})
    assert [bool(cell["accuracy"]) for cell in cells] == [True, False, False]
    assert "lydian" in cells[1]["error"]
    assert "model.profil" in cells[2]["error"]
    assert all(part in text for part in (r"| a\|b |", "| unknown | n/a (1) |", "(1) the profile is 'lydian'"))


def test_the_users_feature_picks_its_column_and_replaces_the_tables_own(run):
    compared = TABLE | {"columns": {"audio": ["feature=cqt"], "notes": ["feature=midi"]}}
    fixed = TABLE | {"columns": None, "overrides": [*TABLE["overrides"], "feature=cqt", "feature.hop=512"]}
    _, cells = run({"compared": compared, "fixed": fixed}, "feature=midi")
    assert [cell["column"] for cell in cells] == ["notes", "notes", "", ""]
    assert [cell["mirex"] for cell in cells[:2]] == [cell["mirex"] for cell in cells[2:]]


def test_a_breakdown_adds_up_to_the_whole_and_shares_its_run(run, monkeypatch):
    started, real = [], grid.train
    monkeypatch.setattr(grid, "train", lambda *arguments: started.append(1) or real(*arguments))
    whole = TABLE | {"rows": {"measured": ["feature=midi"]}, "columns": None}
    text, cells = run(
        {"whole": whole, "styles": whole | {"by": "style"}, "genres": whole | {"by": ["genre"]}}
    )
    right = [float(cell["accuracy"]) * int(cell["n"]) for cell in cells[:-1]]
    assert len(right) > 2
    assert sum(right[1:]) == pytest.approx(right[0])
    assert text.endswith("n/a: the dataset has no genre column")
    assert len(started) == 1


@pytest.mark.parametrize(
    ("table", "override", "cause"),
    [
        (TABLE, "feature=cens", "another feature or model"),
        (TABLE, "split=test", "no test pieces"),
        ({"title": "Empty"}, "seed=0", "grid.profiles needs"),
    ],
)
def test_a_grid_with_nothing_to_show_names_the_cause(run, table, override, cause):
    with pytest.raises(KeynetError, match=cause):
        run({"profiles": table}, override)


@pytest.mark.parametrize("paper", ["su", "izmirli"])
def test_a_papers_tables_can_be_tested_on_another_dataset(run, paper):
    other = ("dataset@test_dataset=synthetic", "test_dataset.per_key=1", "test_dataset.atonal=0")
    tables = {name: own | {"runs": 1} for name, own in settings_of(f"experiment={paper}")["grid"].items()}
    _, cells = run(tables, "feature=midi", *other)
    assert {cell["table"] for cell in cells} == set(tables) - {"templates_by_kind"}  # audio features only
    assert {cell["n"] for cell in cells if not cell["table"].endswith("by_kind")} == {"24"}


def test_a_table_may_use_a_share_of_the_pieces_within_the_whole_sets_split(run):
    overrides = ["model=template", "calibrate=false"]
    _, [cell] = run({"profiles": TABLE | {"overrides": overrides, "rows": {"one": []}, "every": 3}})
    whole = train(None, *overrides, "feature=midi", *SMALL, "split=all").predictions.answers
    kept = [answer.piece for answer in whole[::3]]
    assert int(cell["n"]) == sum(piece.split == "valid" and piece.label.is_tonal for piece in kept) > 0
    keyless = [answer.piece for answer in whole if not answer.piece.label.is_tonal]
    assert int(cell["left_out"]) == sum(piece.split == "valid" for piece in keyless) > 0


def test_a_table_warns_where_its_pieces_were_trained_on(run):
    rows = {"fixed": [], "learned": ["model=dictionary"]}
    table = TABLE | {"rows": rows, "columns": None, "overrides": [*TABLE["overrides"], "feature=midi"]}
    text, cells = run({"whole": table, "styles": table | {"by": "style"}})
    assert text.count("are training pieces, so these figures are not held out") == 2
    assert all(("†" in line) == ("learned" in line) for line in text.splitlines() if line.startswith("|"))
    whole, *parts = (int(cell["trained_on"] or 0) for cell in cells if cell["row"] == "learned")
    assert whole == sum(parts) > 0


def test_a_cell_may_be_the_mean_of_several_runs(run):
    own = ["model=template", "model.profile=binary", "feature=midi", "calibrate=false"]
    text, [cell] = run({"mean": TABLE | {"overrides": own, "rows": {"one": []}, "runs": 2}})
    one, two = (train(None, *own, *SMALL, f"split_seed={seed}").figures()["mirex"] for seed in (0, 1))
    assert one != two and float(cell["mirex"]) == pytest.approx((one + two) / 2)
    assert f"{50 * (one + two):.1f} ± {100 * abs(one - two) / 2**0.5:.1f} /" in text
