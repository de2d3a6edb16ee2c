import unicodedata
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from keynet.data.readers.manifest import read_manifest
from keynet.errors import KeynetError
from keynet.registry import DATASETS

CLEAN = "path,key,group,split,genre\nsongs/a.mid,F# minor,Ann,train,pop\nb.wav,major,,,rock\n"


def write(path, text="", encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("name", ["manifest", "gtzan", "giantsteps", "winterreise"])
def test_each_config_fits_its_reader_and_asks_for_a_path(name, tmp_path):
    config = OmegaConf.load(Path(__file__).parents[2] / "conf" / "dataset" / f"{name}.yaml")
    with pytest.raises(KeynetError, match=r"dataset\.path is not set"):
        DATASETS.build(config)
    with pytest.raises(KeynetError, match="nowhere: no such file or folder"):
        DATASETS.build({**config, "path": str(tmp_path / "nowhere")})
    with pytest.raises(KeynetError, match=tmp_path.name):
        DATASETS.build({**config, "path": str(tmp_path)})


def test_rows_become_pieces_whether_or_not_their_files_exist(tmp_path):
    write(tmp_path / "manifest.csv", CLEAN)
    pieces = read_manifest(tmp_path)
    assert [(p.name, p.source.path, str(p.label), p.group, p.split, p.columns) for p in pieces] == [
        ("songs/a.mid", tmp_path / "songs/a.mid", "F# minor", "Ann", "train", {"genre": "pop"}),
        ("b.wav", tmp_path / "b.wav", "major", None, None, {"genre": "rock"}),
    ]


def test_a_spreadsheets_copy_gives_the_same_pieces(tmp_path):
    text = "Keys\r\nPath;KEY;Group;Split;Genre\r\nsongs\\a.mid; F♯ Minor ;Ann;Train;pop\r\nb.wav;MAJOR;;;rock"
    saved = read_manifest(write(tmp_path / "saved.csv", text, "utf-16"))
    assert saved == read_manifest(write(tmp_path / "clean.csv", CLEAN))


@pytest.mark.parametrize(
    ("name", "page"), [("Dvořák", "cp1250"), ("Глинка", "cp1251"), ("東京", "cp932"), ("Café", "mac_roman")]
)
def test_a_setting_names_the_code_page(tmp_path, name, page):
    file = write(tmp_path / f"{name}.mid")
    [piece] = read_manifest(write(tmp_path / "m.csv", f"path,key\n{name}.mid,C\n", page), encoding=page)
    assert piece.source.path == file


def test_a_missing_file_is_reported_with_the_encoding(tmp_path, caplog):
    write(tmp_path / "Dvořák.mid")
    manifest = write(tmp_path / "m.csv", "path,key\nDvořák.mid,C\n", "cp1250")
    read_manifest(manifest)
    assert "line 2: there is no file 'Dvoøák.mid'; the table was read as cp1252" in caplog.text
    with pytest.raises(KeynetError, match=r"dataset\.encoding is 'czech'"):
        read_manifest(manifest, encoding="czech")


def test_accents_match_however_they_are_stored(tmp_path):
    write(tmp_path / unicodedata.normalize("NFD", "Café.mid"))
    [piece] = read_manifest(write(tmp_path / "m.csv", "path,key\nCafé.mid,C\n"))
    assert piece.source.path.is_file()


def test_decomposed_accents_give_the_same_pieces(tmp_path):
    write(tmp_path / "Café.mid")
    text = "path,key,group,genre\nCafé.mid,C,Björk,Forró\n"
    composed, apart = (write(tmp_path / f"{f}.csv", unicodedata.normalize(f, text)) for f in ("NFC", "NFD"))
    assert read_manifest(apart) == read_manifest(composed)


@pytest.mark.parametrize("typed", ["SONGS\\it's me.MID", "songs/It\u2019s\xa0me.mid"])
def test_a_path_typed_on_another_system_finds_its_file(tmp_path, typed):
    file = write(tmp_path / "songs/It's me.mid")
    [piece] = read_manifest(write(tmp_path / "m.csv", f"path,key\n{typed},C\n"))
    assert piece.source.path.samefile(file)


def test_a_near_match_is_reported_and_a_choice_of_two_is_not_made(tmp_path, caplog):
    one, _, _ = (write(tmp_path / name) for name in ("a b.mid", "c d.mid", "c\xa0d.mid"))
    pieces = read_manifest(write(tmp_path / "m.csv", "path,key\na  b.mid,C\nc  d.mid,C\n"))
    assert [piece.source.path for piece in pieces] == [one, tmp_path / "c  d.mid"]
    assert "line 2: there is no 'a  b.mid', so 'a b.mid' is taken for it" in caplog.text


def test_a_path_may_start_at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    file = write(tmp_path / "home/a.mid")
    assert read_manifest(write(tmp_path / "m.csv", "path,key\n~/a.mid,C\n"))[0].source.path == file


@pytest.mark.parametrize("remark", ["Total: 2 songs,,,,", "#c.wav,C", "# to check, later"])
def test_a_remark_is_reported_and_is_no_piece(tmp_path, caplog, remark):
    assert len(read_manifest(write(tmp_path / "m.csv", CLEAN + remark))) == 2
    assert "m.csv: line 4:" in caplog.text


def test_a_file_may_look_like_a_remark(tmp_path):
    files = [write(tmp_path / name) for name in ("#1.mid", "unlabelled.mid")]
    pieces = read_manifest(write(tmp_path / "m.csv", "path,key\n#1.mid,C\nunlabelled.mid,\n"))
    assert [piece.source.path for piece in pieces] == files


def test_the_annotator_picks_the_local_keys(tmp_path):
    manifest = write(tmp_path / "m.csv", "path,key\nsongs/op.1.mid,\n")
    write(tmp_path / "songs/op.1.lab", "0 5 C")
    write(tmp_path / "songs/annotator2/op.1.lab", "0 5 G")
    [first], [second] = (read_manifest(manifest, annotator=number) for number in (1, 2))
    assert [str(piece.segments[0].key) for piece in (first, second)] == ["C major", "G major"]
    with pytest.raises(KeynetError, match="annotator3/"):
        read_manifest(manifest, annotator=3)


def test_several_manifests_keep_their_names_apart(tmp_path):
    names = ["x/pop/manifest.csv", "y/pop/manifest.csv", "folk.csv"]
    paths = OmegaConf.create([str(write(tmp_path / name, "path,key\n1.mid,C\n")) for name in names])
    assert [(piece.name, piece.columns["corpus"]) for piece in read_manifest(paths)] == [
        (f"{corpus}/1.mid", corpus) for corpus in ("x/pop", "y/pop", "folk")
    ]


def test_a_file_in_two_manifests_counts_once(tmp_path, caplog):
    paths = [write(tmp_path / name, "path,key\n1.mid,C\n") for name in ("a.csv", "b.csv")]
    assert [piece.name for piece in read_manifest(paths)] == ["a/1.mid"]
    assert f"b.csv: line 2: a duplicate of line 2 of {paths[0]}" in caplog.text


def test_a_repeated_row_counts_once(tmp_path, caplog):
    assert len(read_manifest(write(tmp_path / "m.csv", CLEAN + "./b.wav,Major,,,rock"))) == 2
    assert "m.csv: line 4: a duplicate of line 3" in caplog.text


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("c.wav,H moll", "unknown key 'H moll'"),
        ("c.wav,C,,later", "unknown split 'later'"),
        (",C", "the path is empty"),
        ("b.wav,minor,,,rock", "a duplicate of line 3 that disagrees"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(KeynetError, match=rf"m\.csv: line 4: {cause}"):
        read_manifest(write(tmp_path / "m.csv", CLEAN + row))


def test_the_soundfont_reaches_the_source(tmp_path):
    manifest, font = write(tmp_path / "m.csv", CLEAN), write(tmp_path / "piano.sf2")
    assert read_manifest(manifest, soundfont=str(font))[0].source.soundfont == font
    with pytest.raises(KeynetError, match=r"dataset\.soundfont"):
        read_manifest(manifest, soundfont=tmp_path / "organ.sf2")


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.binary(max_size=2)), max_size=3))
def test_a_damaged_manifest_gives_distinct_pieces_or_one_line(tmp_path_factory, edits):
    data = CLEAN.encode()
    for position, replacement in edits:
        data = data[:position] + replacement + data[position + 1 :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(data)
    try:
        names = [piece.name for piece in read_manifest(path)]
    except KeynetError as error:
        assert str(error).isprintable()
    else:
        assert 0 < len(names) == len(set(names))
