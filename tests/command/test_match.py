"""`--match`, on music and on stored results."""

import csv
import io
import json
import re
import shutil
from pathlib import Path

import pytest

import keynet
from keynet.library.playlists import read_playlist
from tests.command.running import call
from tests.command.running import keynet as run_keynet
from tests.media import write_audio
from tests.music import KEY, OTHER_KEY, RATE, cadences, song, write_midi

FIELDS = ("fit", "shift_semitones", "shift_cents", "speed_percent")
NAMES = ["=1+1, Björk.mid", "sharp.wav", "up.mid", "silence.wav"]


@pytest.fixture(scope="module")
def crate(tmp_path_factory, library):
    folder = tmp_path_factory.mktemp("crate")
    write_midi(folder / NAMES[0], cadences(KEY.relative))
    write_audio(folder / NAMES[1], song(KEY.transpose(7), cents=20), RATE)
    write_midi(folder / NAMES[2], cadences(KEY.transpose(1)))
    shutil.copy(library / "silence.wav", folder)
    return folder


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch, crate):
    monkeypatch.chdir(shutil.copytree(crate, tmp_path / "crate"))


def matches(*arguments, status=0):
    return [
        json.loads(line) for line in call("--json", "--match", *arguments, status=status).out.splitlines()
    ]


def store(name, *options):
    Path(name).write_text(text := call(*options, "--", *reversed(NAMES)).out, "utf-8")
    return text


def test_the_best_fit_comes_first_then_no_key_then_errors():
    found = matches(KEY.camelot, "missing.wav", ".", status=1)
    names = [Path(each["path"]).name for each in found]
    assert set(names[:2]) == set(NAMES[:2]) and names[2:] == [*NAMES[2:], "missing.wav"]
    assert found[0]["fit"] >= found[1]["fit"] > 0.7 > 0.1 > found[2]["fit"]
    assert [found[2][name] for name in FIELDS[1:]] == [-1, 0, -5.61]
    assert [each[name] for each in found[3:] for name in FIELDS] == [None] * 8
    assert matches(KEY, ".", "--min-fit", "50%") == [*found[:2], found[3]]


def test_a_file_as_the_reference_gives_what_python_does():
    for found in matches("sharp.wav", NAMES[0], "up.mid"):
        expected = keynet.match(keynet.detect("sharp.wav"), keynet.detect(found["path"]))
        assert [found[name] for name in FIELDS] == pytest.approx(expected, abs=0.051)
        assert found["shift_cents"] == pytest.approx(20, abs=3)


def test_the_table_the_columns_and_the_csv():
    header, up, silence = call("--match", KEY, *NAMES[2:], terminal=True).out.splitlines()
    assert header.split()[:5] == ["Fit", "Semitones", "Cents", "Speed", "Key"]
    assert up.split()[1:6] == ["-1", "+0", "-5.6%", "G", "minor"] and header.index("File") == up.index(
        "up.mid"
    )
    assert silence.split()[0] == "any" and "no key" in silence
    assert re.fullmatch(r"up.mid\tG minor\t0.0\d\t-1\t0\t-5.61\n", call("--match", KEY, "up.mid").out)
    header, row = csv.reader(call("--match", KEY, "--csv", "up.mid").out.splitlines())
    assert header[-4:] == list(FIELDS) and row[-3:] == ["-1", "0.0", "-5.61"]


@pytest.mark.slow
@pytest.mark.parametrize("notation", ["long", "short", "camelot", "open-key", "{camelot0} - {short}"])
@pytest.mark.parametrize("form", ["--csv", "--json"])
def test_stored_probabilities_give_the_same_list_with_the_music_gone(form, notation):
    expected = matches("sharp.wav", *NAMES)
    store("keys.txt", form, "--probabilities", "--notation", notation)
    for name in NAMES:
        Path(name).unlink()
    for found, each in zip(matches("sharp.wav", "keys.txt"), expected, strict=True):
        assert [found[name] for name in ("path", "key", "scale")] == [
            each[name] for name in ("path", "key", "scale")
        ]
        assert found["fit"] == pytest.approx(each["fit"], abs=0.002)
        assert found["speed_percent"] == pytest.approx(each["speed_percent"], abs=0.02)


def as_german_excel_saves_it(text):
    saved = io.StringIO()
    rows = ([re.sub(r"^(-?\d+)\.", r"\1,", cell) for cell in row] for row in csv.reader(text.splitlines()))
    csv.writer(saved, delimiter=";").writerows([["My keys"], *rows, [""] * 9])
    return saved.getvalue().encode("cp1252")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "save"),
    [
        ("--csv", as_german_excel_saves_it),
        ("--csv", lambda text: re.sub(r"(?<=,)0\.(\d\d)(\d\d)(?=,)", r"\1.\2%", text).encode("utf-8-sig")),
        ("--csv", lambda text: (text + text.partition("\n")[0]).encode("utf-16")),
        ("--csv", lambda text: text.replace("tuning_cents", "Tuning Cents").replace("r_up", "r-up").encode()),
        ("--json", lambda text: text.encode("utf-16")),
        ("--json", lambda text: json.dumps(list(map(json.loads, text.splitlines())), indent=2).encode()),
    ],
)
def test_a_table_that_was_saved_again(form, save):
    Path("saved.csv").write_bytes(save(store("keys.csv", form, "--probabilities")))
    assert matches("Am", "saved.csv") == matches("Am", "keys.csv")


@pytest.mark.slow
def test_results_through_a_pipe():
    piped = run_keynet("--match", "Am", "-", input=store("keys.json", "--json"))
    assert piped.stdout == call("--match", "Am", "keys.json").out and len(piped.stdout.splitlines()) == 4


def test_a_row_without_probabilities_counts_as_far_as_its_columns_go():
    Path("keys.csv").write_text(
        "path,key,camelot,confidence,runner_up,runner_up_confidence,mix_confidence,chosen_by_user\n"
        "bare,Am\n"
        "torn,A minor,8A,0.5,A major,0.3,0.6\n"
        "second,D major,10B,0.6,D minor,0.4,0.6\n"
        "typed over,E minor,3B,0.4,F# major,0.3,0.9\n"
        "chosen,C major,8B,0.2,,,,yes\n"
    )
    fits = {each["path"]: each["fit"] for each in matches("Am", "keys.csv")}
    assert fits == {"bare": 1, "typed over": 1, "chosen": 1, "torn": 0.6, "second": 0.4}


def test_a_key_that_was_typed_over_stored_probabilities_is_certain():
    text = store("keys.csv", "--csv", "--probabilities")
    Path("keys.csv").write_text(
        text.replace("up.mid,G minor", "up.mid,Bm").replace("silence.wav,", "silence.wav,A"), "utf-8"
    )
    assert [(each["path"], each["fit"]) for each in matches(KEY, "keys.csv")[:2]] == [
        ("silence.wav", 1),
        ("up.mid", 1),
    ]


@pytest.mark.parametrize(
    ("text", "message", "status"),
    [
        ("path,key\na,Am\nb,Hm\n", "error: keys.csv: line 3: unknown key 'Hm'", 1),
        (
            "path,key,confidence\na,Am\nb,C,9123\n",
            "line 3: the confidence is '9123'; expected a number from 0",
            1,
        ),
        ("path,key\na,Am\n" + "b,?!\n" * 50, "47 more rows cannot be read", 1),
        ('{"path": "b", "ke\n{"path": "a", "key": "A minor"}\n', "line 1: expected a whole JSON object", 1),
        (
            "path,key,error\na,Am,\nb,,b: the file is empty\n",
            "warning: keys.csv: it has an error in place of",
            0,
        ),
    ],
)
def test_a_bad_row_is_named_and_costs_no_other(text, message, status):
    Path("keys.csv").write_text(text)
    done = call("--match", "Am", "keys.csv", status=status)
    assert message in done.err and done.out == "a\tA minor\t1.00\t0\t0\t0.00\n"


def test_the_playlist_is_the_list(tmp_path):
    shutil.copy("up.mid", "two\nlines.mid")
    store("keys.csv", "--csv")
    listed = matches(KEY, "keys.csv", "two\nlines.mid", "--write-playlist", playlist := tmp_path / "fits.m3u")
    assert [entry.location for entry in read_playlist(str(playlist))] == [
        str(Path(each["path"]).absolute()) for each in listed
    ]
    assert "kept as fits.old-1.m3u" in call("--match", KEY, "up.mid", "--write-playlist", playlist).err
    assert "also an input" in call("--match", KEY, playlist, "--write-playlist", playlist, status=2).err


def test_a_tables_relative_paths_start_at_the_table(tmp_path, monkeypatch):
    store("keys.csv", "--csv")
    monkeypatch.chdir(tmp_path)
    call("--match", KEY, "crate/keys.csv", "--exclude", "*.wav", "--write-playlist", "fits.m3u8")
    assert Path("fits.m3u8").read_text("utf-8").split("\n")[1:3] == [
        f"{tmp_path}/crate/{NAMES[n]}" for n in (0, 2)
    ]


@pytest.mark.parametrize("form", ["--csv", "--json"])
def test_the_stored_tracks_of_an_album(form):
    write_audio(Path("album.wav"), song(KEY, OTHER_KEY), RATE)
    Path("album.cue").write_text("FILE album.wav WAVE\nTRACK 1\nINDEX 1 0:00\nTRACK 2\nINDEX 1 0:08\n")
    Path("keys.csv").write_text(call(form, "album.cue").out)
    done = call("--match", "album.wav#02", "keys.csv", "--write-playlist", "fits.m3u")
    assert [line.split("\t")[0] for line in done.out.splitlines()] == ["album.wav#02", "album.wav#01"]
    assert ("start-time=8.000" in Path("fits.m3u").read_text()) == (form == "--json")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--match Hm .", "neither a file nor a key"),
        ("--match silence.wav .", "it has no key"),
        ("--match . up.mid", "expected a key or one piece"),
        ("--match Am", "required: PATH"),
        ("--match - -", "given twice"),
        ("--match Am --write-tags .", "cannot go with --write-tags"),
        ("--match Am . --write-playlist up.mid", "ends in .m3u"),
        ("--min-fit 0.5 .", "needs --match"),
    ],
)
def test_a_wrong_call(arguments, cause):
    done = call(*arguments.split(), status=2)
    assert cause in done.err and not done.out


def test_a_table_needs_match():
    store("keys.csv", "--csv")
    assert "only as a PATH of --match" in call("keys.csv", status=1).err
