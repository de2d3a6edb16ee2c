from itertools import pairwise

import mir_eval
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from keynet.errors import UnreadableFileError
from keynet.io.tables.lab import read_lab, read_spans, write_lab
from keynet.theory import KEYS, NOTATIONS, Key, Segment

CLEAN = "0.000\t12.500\tF# minor\n12.500\t20.000\tX\n21.000\t30.250\tBb major\n"
SEGMENTS = (Segment(0, 12.5, Key(6, "minor")), Segment(12.5, 20, None), Segment(21, 30.25, Key(10, "major")))
seeded = settings(derandomize=True, database=None, deadline=None)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("lab") / "song.lab"


def read(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return read_lab(path)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\t", "   "),
        CLEAN.replace("\t", ", "),
        CLEAN.replace("\t", "\t\t").replace("\n", "\t\r\n\r\n"),
        *(CLEAN.replace(".", ",").replace("\t", delimiter) for delimiter in "\t; "),
        '"0,0","12,5",F♯ MINOR\n"12,5",20,x\n21,"30,25",B♭\n',
        "01 Gute Nacht\n# by ear\n" + CLEAN + "# the end\n",
        "Start End Key\n" + CLEAN,
        "Start\tEnd\tKey\n" + CLEAN.replace("\t", " "),
        "onset\toffset\tlabel\n" + CLEAN,
        "key;end;start\nF#:min;12.5;0\nN;20;12.5\nBb:maj;30.25;21",
        CLEAN.replace("12.500\t20.000\t", "12.5 20 "),
        CLEAN.replace("X\n", "X\n\\\t100.0\t2000.0\n"),
        CLEAN.replace(" ", "\t"),
        "0 12.5 Key F#:minor\n12.5\t20\tSilence\n21\t30.25\tKey\tBb\n",
        "Duration: 0:30\n=====\n" + CLEAN,
        CLEAN.replace("12.500\tF", "12.501\tF"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_ordinary_forms_give_the_clean_result(path, caplog, text, encoding):
    assert read(path, text, encoding) == SEGMENTS
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("\n".join(reversed(CLEAN.splitlines())), "line 2: the segment is out of order"),
        (CLEAN + "0\t12.5\tF#m\n", "line 4: a duplicate of line 1"),
        (CLEAN + "31\t31\tC\n", "line 4: the segment has no length"),
    ],
)
def test_harmless_faults_are_mended_and_reported(path, caplog, text, warning):
    assert read(path, text) == SEGMENTS
    assert f"song.lab: {warning}" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 10 C\n9 20 G\n", "line 2: .* overlaps that of line 1"),
        ("0 10 C\n0 10 G\n", "line 2: a duplicate of line 1 that disagrees"),
        ("10 5 C\n", "line 1: the segment runs from 10 to 5"),
        ("-1 5 C\n", "line 1: the segment runs from -1"),
        ("O.0 5 C major\n5 9 G\n", "line 1: the start is 'O.0'"),
        ("0 5 H major\n5 9 G\n", "line 1: unknown key 'H major'"),
        ("0 5 C\n5 9\n", "line 2: expected a start, an end and a label"),
        ("0 C major\n5 9 G\n", "line 1: the end is 'C'"),
        ("0 5 C:maj\n5 9 G:7\n9 10 N\n", "it holds chords, such as 'G:7'"),
        ("0,5,10,5,C major\n", "line 1: 5 cells for 3 columns"),
        ("0:00 0:45 C\n45 90 G\n", "line 1: the start is '0:00'"),
        ("0 5 C\n#REF!\t9\tG\n", "line 2: the start is '#REF!'"),
        ("time,duration,value\n0,5,C\n5,9,G\n", "line 1: the second column holds durations"),
        ("0.0 5.O H\n5 9 G\n", "line 1: the end is '5.O'"),
        pytest.param(f"0 {'9' * 9999} C", "line 1: the end is .{,400}$", id="huge"),
        ("some words\n", "line 1: expected rows of start, end, key"),
    ],
)
def test_real_faults_name_the_line(path, text, message):
    with pytest.raises(UnreadableFileError, match=rf"song\.lab: {message}"):
        read(path, text)


@pytest.mark.parametrize("text", ["", "\n# nothing\n", "start,end,key\n"])
def test_a_file_with_no_segments_is_reported(path, caplog, text):
    assert read(path, text) == ()
    assert "song.lab: the file has no segments" in caplog.text


def test_decimal_commas_are_not_taken_for_delimiters(path):
    assert read(path, "1,5 100,2 B") == (Segment(1.5, 100.2, Key(11, "major")),)
    assert read(path, "0, 12, B\n12,20.5,B")[1] == Segment(12, 20.5, Key(11, "major"))


def test_a_named_code_page(path):
    path.write_bytes("0 5 F♯ minor\n5 9 B♭ major".encode("cp932"))
    assert [span.text for span in read_spans(path, "cp932")] == ["F♯ minor", "B♭ major"]


def test_mir_eval_reads_what_we_write(path):
    write_lab(path, SEGMENTS)
    intervals, keys = mir_eval.io.load_labeled_intervals(str(path), delimiter="\t")
    assert intervals.tolist() == [[0, 12.5], [12.5, 20], [21, 30.25]]
    assert keys == ["F# minor", "X", "Bb major"]


def test_real_files_agree_with_mir_eval(shared_data):
    files = sorted((shared_data / "midi").rglob("*.lab"))[::20]
    assert files
    for file in files:
        intervals, keys = mir_eval.io.load_labeled_intervals(str(file))
        expected = zip(*intervals.T, (Key(*mir_eval.key.split_key_string(key)) for key in keys), strict=True)
        assert read_lab(file) == tuple(expected)


@pytest.mark.slow
@seeded
@given(st.sets(st.integers(0, 10**7), max_size=6), st.randoms())
def test_what_is_written_is_read_back(path, milliseconds, random):
    times = sorted(time / 1000 for time in milliseconds)
    segments = tuple(Segment(start, end, random.choice([*KEYS, None])) for start, end in pairwise(times))
    write_lab(path, segments)
    assert read_lab(path) == segments


@pytest.mark.slow
@seeded
@given(st.randoms(use_true_random=True))
def test_any_mix_of_ordinary_habits_gives_the_same_segments(path, random):
    times = sorted(time / 100 for time in random.sample(range(200_000), random.randint(2, 5)))
    segments = tuple(Segment(start, end, random.choice(KEYS)) for start, end in pairwise(times))
    mark = random.choice(".,")
    delimiter = random.choice(["\t", " ", "  ", ";", " ; ", *([",", ", ", " , "] if mark == "." else [])])
    form, notation = random.choice(["g", ".2f", ".6f"]), random.choice(NOTATIONS)
    rows = [
        [f"{t:{form}}".replace(".", mark) for t in span] + [key.spell(notation)] for *span, key in segments
    ]
    header = random.choice([[], [["START", "End", "key"]], [["from (s)", "to (s)", "label"]]])
    title = random.choice([[], [["Sonata 14 in C# minor"], []], [["# by ear"]]])
    text = random.choice(["\n", "\r\n", "\r", " \n\n"]).join(map(delimiter.join, title + header + rows))
    assert read(path, text, random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])) == segments, text


@pytest.mark.slow
@seeded
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.text('019.,;-e \t\n"#C\0', max_size=2)), max_size=3))
def test_a_damaged_file_gives_ordered_segments_or_one_line(path, edits):
    text = CLEAN
    for position, replacement in edits:
        text = text[:position] + replacement + text[position + 1 :]
    try:
        segments = read(path, text)
    except UnreadableFileError as error:
        assert str(error).isprintable()
    else:
        assert all(0 <= start < end for start, end, _ in segments)
        assert all(before.end <= after.start for before, after in pairwise(segments))
