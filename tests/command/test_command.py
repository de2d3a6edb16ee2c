"""What the command prints and writes, and which files it takes."""

import os
import re
import shutil
import stat
import subprocess
from xml.etree import ElementTree

import matplotlib.image
import mir_eval
import mutagen
import pytest

from keynet import __version__
from keynet.library.tags import tag_file
from keynet.theory import parse_key
from tests.command.running import ENVIRONMENT, answers, keynet, records, start_keynet
from tests.media import write_as
from tests.music import KEY, OTHER_KEY, RATE, SECONDS, song

pytestmark = pytest.mark.slow

MP4_FIELD = "----:com.apple.iTunes:initialkey"
FIELDS = (
    dict.fromkeys(("mp3", "aiff", "wav"), "TKEY")
    | dict.fromkeys(("flac", "ogg", "opus"), "INITIALKEY")
    | {"wma": "WM/InitialKey"}
    | dict.fromkeys(("aac", "alac"), MP4_FIELD)
)


def test_json_fields(library):
    record = answers(library / "song.wav")["song"]
    assert list(record) == [
        *("path", "key", "camelot", "open_key", "confidence", "runner_up", "tonalness", "tuning_cents"),
        *("scale", "scale_confidence", "root_only", "runner_up_confidence", "mix_confidence", "notes"),
    ]
    assert (record["key"], record["camelot"], record["open_key"]) == ("F# minor", "11A", "4m")
    mir_eval.key.validate(record["key"], record["runner_up"])
    assert parse_key(record["runner_up"]) != KEY
    assert 0.5 < record["confidence"] <= record["tonalness"] <= 1


def test_piped_columns(library):
    done = keynet("song.wav", "--notation", "camelot", "silence.wav", "--local", "notes.mid", cwd=library)
    assert done.stdout.splitlines() == [
        *("song.wav\t11A", "song.wav\t11A\t0.000\t12.300"),
        *("silence.wav\tno key", "silence.wav\tno key\t0.000\t12.300"),
        *("notes.mid\t5B", "notes.mid\t5B\t0.000\t12.000"),
    ]


@pytest.mark.parametrize(
    ("name", "printed", "status"), [("song.wav", "F#m\n", 0), ("silence.wav", "", 0), ("missing.wav", "", 1)]
)
def test_the_form_that_beets_calls(library, name, printed, status):
    done = keynet("-f", library / name, status=status)
    assert (done.stdout, len(done.stderr.splitlines())) == (printed, status)


def test_a_terminal_gets_a_table_and_a_progress_bar(library, tmp_path):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    shutil.copy(library / "song.wav", tmp_path / "[red]\x1b[2J.wav")
    screen, device = pty.openpty()
    termios.tcsetwinsize(device, (24, 100))
    process = start_keynet(
        "--local", ".", library / "silence.wav", cwd=tmp_path, stdout=device, stderr=device
    )
    assert process.wait(120) == 0
    os.set_blocking(screen, False)
    text = os.read(screen, 2**16).decode()
    os.close(screen), os.close(device)
    assert "2/2" in text and "\x1b" not in text
    header, row, segment, silent, _, closing, last = (line.rpartition("\r")[2] for line in text.split("\r\n"))
    assert re.fullmatch(r"F# minor +11A +4m +\d+% +\S+ m..or +[+-]\d ct +\d+% +\./\[red]\\x1b\[2J\.wav", row)
    assert (header.index("Camelot"), header.index("File")) == (row.index("11A"), row.index("./"))
    assert segment.split() == ["0:00", "-", "0:12", "F#", "minor"]
    assert silent.startswith("no key") and not last.strip()
    assert closing == "2 analysed, 0 tagged, 0 skipped, 0 failed"


def test_names_are_only_names(library, tmp_path):
    names = [
        "-dash.wav",
        "--a b.wav",
        "Café [live] (1) 音.wav",
        "http:x.wav",
        "tab\tand\nline.wav",
        "\udce9.wav",
    ]
    for name in [*names, "--json"]:
        shutil.copy(library / "song.wav", tmp_path / name)
    found = records(keynet("--json", *names, "--", "--json", cwd=tmp_path))
    assert [(record["path"], record["key"]) for record in found] == [
        (n, str(KEY)) for n in [*names, "--json"]
    ]
    done = keynet(*names, cwd=tmp_path, env=ENVIRONMENT | {"PYTHONIOENCODING": "ascii"})
    assert [line.split("\t")[1:] for line in done.stdout.splitlines()] == [[str(KEY)]] * len(names)


def test_folders_are_searched_in_order(library, tmp_path):
    wanted = ["...And More/1.mid", "a.MID", "b/c/d.mid", "b/e.mid", "f.mid"]
    for name in [*wanted, "._a.mid", ".Trash-1000/g.mid", "b/cover.jpg", "b/list.m3u"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(library / "notes.mid", tmp_path / name)
    (tmp_path / "b" / "circle").symlink_to(tmp_path)
    (tmp_path / "bare").mkdir()
    assert keynet(tmp_path).stdout.splitlines() == [f"{tmp_path / name}\t{OTHER_KEY}" for name in wanted]
    done = keynet("bare", cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("", "warning: no audio or MIDI files in bare\n")


def test_local_keys_as_json_a_label_file_and_a_picture(library, tmp_path):
    lab, picture = tmp_path / "keys.lab", tmp_path / "keys.png"
    segments = answers("--local", "--lab", lab, "--plot", picture, library / "changing.flac")["changing"][
        "segments"
    ]
    assert [segment["key"] for segment in segments] == [str(KEY), str(OTHER_KEY)]
    assert segments[0]["end"] == segments[1]["start"] == pytest.approx(3 * SECONDS, abs=2)
    intervals, labels = mir_eval.io.load_labeled_intervals(str(lab), delimiter="\t")
    assert [(*times, label) for times, label in zip(intervals, labels, strict=True)] == [
        tuple(segment.values())[:3] for segment in segments
    ]
    assert matplotlib.image.imread(picture).std() > 0.1


def test_a_picture_of_nothing_with_an_odd_name(tmp_path):
    path = write_as(tmp_path, [0.5], RATE, "wav", r"A$AP $\frac{ <音")
    assert answers("--plot", tmp_path / "keys.svg", path)[path.stem].keys().isdisjoint({"segments", "error"})
    assert ElementTree.parse(tmp_path / "keys.svg").getroot().tag.endswith("svg")


def test_an_output_that_cannot_be_written_leaves_the_result(library, tmp_path):
    done = keynet("-f", "--lab", tmp_path / "missing" / "keys.lab", library / "notes.mid", status=1)
    assert done.stdout == "Eb\n" and re.fullmatch(
        r"error: .*cannot write .*keys.lab: no such .*\n", done.stderr
    )


def stored_key(path, field):
    tags = mutagen.File(path).tags
    assert "KEY" not in tags
    return tags[field][0].decode() if field == MP4_FIELD else str(tags[field][0])


def test_tags(tmp_path, library):
    paths = {write_as(tmp_path, song(), RATE, encoding): field for encoding, field in FIELDS.items()}
    tagged = write_as(tmp_path, song(), RATE, "flac", "tagged")
    tag_file(tagged, parse_key("Gm"))
    others = [
        tagged,
        *(tmp_path / shutil.copy(library / name, tmp_path) for name in ("silence.wav", "notes.mid")),
    ]
    contents = [path.read_bytes() for path in others]
    before = answers(tmp_path)
    assert all(field not in (mutagen.File(path).tags or ()) for path, field in paths.items())

    untaggable, kept = keynet("--write-tags", tmp_path).stderr.splitlines()
    assert "notes.mid: not tagged" in untaggable and "tagged.flac: its key tag stays 'Gm'" in kept
    assert {stored_key(*item) for item in paths.items()} == {"F#m"}
    assert [path.read_bytes() for path in others] == contents

    done = keynet("--json", "--write-tags", "--overwrite", "--notation", "open-key", tmp_path)
    assert {stored_key(*item) for item in (paths | {tagged: "INITIALKEY"}).items()} == {"4m"}
    assert records(done) == list(before.values())
    assert len(list(tmp_path.iterdir())) == len(before)


def test_a_tag_that_cannot_be_written_is_an_error(tmp_path):
    path = write_as(tmp_path, song(), RATE, "wav")
    path.chmod(stat.S_IREAD)
    done = keynet("--write-tags", path, status=1)
    assert done.stdout == f"{path}\t{KEY}\n"
    assert done.stderr == f"error: {path}: cannot write the key: the file is read-only\n"


def test_help_and_version():
    assert keynet("--version").stdout == f"keynet {__version__}\n"
    assert "examples:\n  keynet song.mp3" in keynet("--help").stdout


def test_a_wrong_call_has_status_2():
    assert keynet("--loud", "song.wav", status=2).stderr.count("\n") == 1


def test_a_pipe_on_stdin(library):
    with subprocess.Popen(["cat", library / "song.wav"], stdout=subprocess.PIPE) as source:
        assert keynet("-f", "-", stdin=source.stdout).stdout == "F#m\n"
