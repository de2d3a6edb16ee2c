import csv

import numpy as np
import pytest
from matplotlib.text import Text

from keynet.io.text import plot_text, terminal_text, write_csv


def read_back(path):
    with path.open(encoding="utf-8", errors="surrogateescape", newline="") as file:
        return list(csv.reader(file))


def test_the_terminal_obeys_nothing():
    assert terminal_text("a\x1b[2J\n\t\x9b\u202e\udce9") == r"a\x1b[2J\n\t\x9b\u202e\udce9"


def test_ordinary_names_are_left_alone():
    name = "[live] Dvořák 東京 שלום F♯ a\\b"
    assert terminal_text(name) == name


@pytest.mark.parametrize("title", ["A$AP and Ke$ha", r"$\frac$", r"a\$b$"])
def test_dollars_are_drawn_as_they_stand(title):
    assert Text()._preprocess_math(plot_text(title)) == (title, False)


@pytest.mark.parametrize("text", ["=1+1", "+x", "-2+3", "@SUM(A1)", "\tx", "\rx", " =1", "\uff1d1"])
def test_formulas_stay_text(tmp_path, text):
    write_csv(tmp_path / "out.csv", [text], [[text]])
    assert read_back(tmp_path / "out.csv") == [[f"'{text}"]] * 2


def test_numbers_and_plain_text_are_unchanged(tmp_path):
    write_csv(tmp_path / "out.csv", "abcdef", [[-1, np.float32(-0.5), "-1e-3", -np.inf, None, 'a,"b"\nc']])
    assert read_back(tmp_path / "out.csv")[1] == ["-1", "-0.5", "-1e-3", "-inf", "", 'a,"b"\nc']


def test_undecodable_file_names_survive(tmp_path):
    write_csv(tmp_path / "out.csv", ["path"], [[b"caf\xe9.mp3".decode(errors="surrogateescape")], ["\ud800"]])
    assert (tmp_path / "out.csv").read_bytes().split() == [b"path", b"caf\xe9.mp3", rb"\ud800"]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    write_csv(tmp_path / "out.csv", ["old"], [])
    with pytest.raises(ZeroDivisionError):
        write_csv(tmp_path / "out.csv", ["new"], ([1 / number] for number in (1, 0)))
    assert read_back(tmp_path / "out.csv") == [["old"]]
    assert len(list(tmp_path.iterdir())) == 1
