"""rekordbox XML and Traktor NML, as their independent readers see the copy, and `--review`."""

import csv
import io
import json
import shutil
from pathlib import Path
from urllib.parse import quote

import pytest
from pyrekordbox.rbxml import RekordboxXml
from traktor_nml_utils import TraktorCollection

from keynet.library.tags import tag_file
from keynet.theory import parse_key
from tests.command.running import call
from tests.libraries import rekordbox_xml, traktor_nml
from tests.library.tags.making import key_tag
from tests.music import KEY, OTHER_KEY

NAMES = ["Björk & co 100%.wav", "b #1.wav", "c.wav", "d.wav"]


@pytest.fixture(autouse=True)
def paths(tmp_path, monkeypatch, library):
    monkeypatch.chdir(tmp_path)
    return [Path(shutil.copy(library / "song.wav", tmp_path / name)) for name in NAMES]


@pytest.fixture
def xml(paths):
    text = rekordbox_xml(zip(paths, ["", None, "11A", "Gm"], strict=True))
    Path("old.xml").write_bytes(text.encode())
    return text


@pytest.fixture
def nml(paths):
    text = traktor_nml(zip(paths, [None, None, KEY.index, 3], [None, "4m", None, "10d"], strict=True))
    Path("old.nml").write_bytes(text.encode())
    return text


def test_a_library_is_an_argument_like_a_playlist(paths, xml, nml):
    assert call("old.xml", "old.nml") == ("".join(f"{path}\t{KEY}\n" for path in paths * 2), "")
    assert len(call("old.xml", "--exclude", "?.wav").out.splitlines()) == 2
    assert call("--skip-tagged", "old.nml").out == f"{paths[0]}\t{KEY}\n"


def test_only_the_keys_of_a_rekordbox_library_change(paths, xml):
    done = call("old.xml", "--write-library", "new.xml")
    assert (
        done.err
        == f"warning: {paths[3]}: its key in the library stays 'Gm'; --overwrite would make it 'F#m'\n"
    )
    assert [track.Tonality for track in RekordboxXml("new.xml").get_tracks()] == ["F#m", "F#m", "11A", "Gm"]
    call("old.xml", "--write-library", "new.xml", "--overwrite", "--notation", "open-key")
    assert Path("new.xml").read_bytes() == rekordbox_xml((path, "4m") for path in paths).encode()
    assert Path("old.xml").read_bytes() == xml.encode() and not any(map(key_tag, paths))


def test_only_the_keys_of_a_traktor_library_change(paths, nml):
    def keys():
        entries = TraktorCollection(Path("new.nml")).nml.collection.entry
        return [(entry.musical_key.value_attribute, entry.info.key) for entry in entries]

    assert "stays 'Eb'" in call("old.nml", "--write-library", "new.nml").err
    assert keys() == [(18, "F#m"), (18, "4m"), (18, None), (3, "10d")]
    call("old.nml", "--write-library", "new.nml", "--overwrite", "--notation", "{camelot0} - {short}")
    assert Path("new.nml").read_bytes() == traktor_nml((path, 18, "F#m") for path in paths).encode()


def test_a_locked_entry_stays(nml):
    Path("old.nml").write_bytes(locked := nml.replace("<ENTRY MOD", '<ENTRY LOCK="1" MOD').encode())
    assert call("old.nml", "--write-library", "new.nml", "--overwrite").err.count("is locked") == 2
    assert Path("new.nml").read_bytes() == locked


def test_a_dry_run_and_a_confidence_that_is_too_low(xml):
    done = call("old.xml", "--write-library", "new.xml", "--dry-run", "--overwrite")
    assert "key in the library: 'Gm' -> 'F#m'" in done.err and not Path("new.xml").exists()
    assert call("old.xml", "--write-library", "new.xml", "--min-confidence", 1).err.count("not tagged") == 4
    assert Path("new.xml").read_bytes() == xml.encode()


@pytest.mark.slow
def test_tags_and_library_in_one_run_with_workers(paths, nml):
    call("old.nml", "--write-library", "new.nml", "--write-tags", "--overwrite", "-j", 2)
    assert Path("new.nml").read_text("utf-8").count('VALUE="18"') == 4
    assert set(map(key_tag, paths)) == {"F#m"}


def test_missing_and_streamed_tracks_keep_their_entries(paths, xml):
    paths[0].unlink()
    Path("old.xml").write_text(xml.replace(quote(str(paths[1])), "tidal:tracks:1"), "utf-8")
    done = call("old.xml", "--write-library", "new.xml", "--overwrite", status=1)
    assert f"error: {paths[0]}: no such file" in done.err and "not a local file" in done.err
    assert Path("new.xml").read_text("utf-8").count('Tonality="F#m"') == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("old.xml --write-library ./old.xml", "it is also an input"),
        ("old.xml --write-library link.xml", "it is also an input"),
        ("old.xml --write-library c.wav", "ends in .xml"),
        ("old.xml --write-library missing/new.xml", "cannot write missing/new.xml"),
        ("old.xml c.wav --write-library new.xml", "takes one rekordbox"),
        (". --write-library new.xml", "takes one rekordbox"),
        ("-f old.xml", "takes one file"),
    ],
)
def test_a_wrong_call(xml, arguments, cause):
    Path("link.xml").symlink_to("old.xml")
    assert cause in call(*arguments.split(), status=2).err


def test_a_folder_gives_its_scores_and_not_its_libraries(xml, nml):
    Path("tune.abc").write_text("X:1\nM:4/4\nL:1/4\nK:G\n" + "GBdg|cege|dfad|GBG2|" * 4)
    done = call("--write-tags", "--exclude", "*.wav", ".")
    assert done.out == "./tune.abc\tG major\n" and "not tagged: key tags are supported in" in done.err


def test_a_damaged_library_gets_no_copy(xml):
    Path("old.xml").write_text(xml[:-50], "utf-8")
    assert call("old.xml", "--write-library", "new.xml", status=1).err.startswith(
        "error: old.xml: its XML is cut"
    )
    assert not Path("new.xml").exists()


@pytest.mark.slow
def test_review_lists_the_tags_that_disagree_and_the_doubtful(paths, library):
    tag_file("c.wav", KEY)
    tag_file("d.wav", OTHER_KEY)
    shutil.copy(library / "silence.wav", "e.wav")
    (line,) = call("--review", ".").out.splitlines()
    assert line.startswith(f"./d.wav\t{KEY}\t{OTHER_KEY}\t")
    header, row = call("--review", "--notation", "camelot", "d.wav", terminal=True).out.splitlines()
    assert (header.index("Tagged"), header.index("File")) == (row.index("5B"), row.index("d.wav"))
    records = map(json.loads, call("--review", "--json", "--min-confidence", 1, ".").out.splitlines())
    assert [(record["tagged_key"], record["review"]) for record in records] == [
        *[(None, ["low confidence"])] * 2,
        (str(KEY), ["low confidence"]),
        (str(OTHER_KEY), ["tag disagrees", "low confidence"]),
    ]
    tag_file("c.wav", parse_key("Gm"), fields=["comment"])
    (row,) = csv.DictReader(io.StringIO(call("--review", "--csv", "--tag-field", "comment", ".").out))
    assert (row["path"], row["tagged_key"], row["review"]) == ("./c.wav", "G minor", "tag disagrees")


def test_review_goes_by_the_library_s_key_and_then_by_the_tag(paths, xml):
    tag_file(paths[0], OTHER_KEY)
    tag_file(paths[3], KEY)
    lines = call("--review", "old.xml").out.splitlines()
    assert [line.split("\t")[::2] for line in lines] == [
        [str(paths[0]), str(OTHER_KEY)],
        [str(paths[3]), "G minor"],
    ]


def test_review_by_mix_minds_only_a_clash_and_goes_by_mix_confidence(paths):
    tag_file("c.wav", KEY.relative)
    tag_file("d.wav", KEY.parallel)

    def listed(*arguments):
        records = map(json.loads, call("--review", "--json", *arguments, "c.wav", "d.wav").out.splitlines())
        return {record["path"]: record["review"] for record in records}

    assert listed() == {"c.wav": ["tag disagrees"], "d.wav": ["tag disagrees"]}
    assert listed("--review-by", "mix") == {"d.wav": ["tag disagrees"]}
    record = json.loads(call("--json", "c.wav").out)
    between = ("--min-confidence", (record["confidence"] + record["mix_confidence"]) / 2)
    assert "low confidence" in listed(*between)["c.wav"] and "c.wav" not in listed(
        *between, "--review-by", "mix"
    )
    header, row = call("--review", "--review-by", "mix", "d.wav", terminal=True).out.splitlines()
    assert "Mix" in header and f"{record['mix_confidence']:.0%}" in row
