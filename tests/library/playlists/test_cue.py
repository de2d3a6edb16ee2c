import random
from itertools import pairwise
from pathlib import Path

import pytest

from keynet.errors import UnreadableFileError
from keynet.library.playlists import read_cue_sheet

ONE_TRACK = "FILE {} WAVE\nTRACK 01 AUDIO\nINDEX 01 00:00:00\n"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, encoding="utf-8"):
    Path("Best Of.cue").write_bytes(text.encode(encoding))
    return read_cue_sheet("Best Of.cue", "cp850" if encoding == "cp850" else None)


def test_a_sheet_gives_its_tracks_however_it_was_saved():
    Path("Été à Paris.flac").touch()
    chance = random.Random(0)
    for _ in range(40):
        starts = sorted(chance.sample(range(150, 75 * 60 * 130), chance.randint(1, 12)))
        quote = chance.choice(['"', ""])
        lines = ['REM COMMENT "TRACK 99"', 'TITLE "Album"', f"FILE {quote}Été à Paris.flac{quote} WAVE"]
        for number, start in enumerate(starts, 1):
            lines += [f"{chance.choice(['TRACK', 'track'])} {number:02} AUDIO", f'TITLE "12" mix {number}"']
            for index, frame in enumerate((start - 150, start, start + 1)):
                if index == 1 or chance.random() < 0.5:
                    lines.append(f"INDEX {index:02} {frame // 4500:02}:{frame // 75 % 60:02}:{frame % 75:02}")
        text = chance.choice(["\n", "\r\n  ", "\r\t", " \n\n"]).join(lines)
        tracks = read(text, chance.choice(["cp1252", "cp850", "utf-8", "utf-8-sig", "utf-16"]))
        spans = pairwise([*(pytest.approx(start / 75) for start in starts), None])
        assert tracks == [
            ("Été à Paris.flac", number, f'12" mix {number}', *span, len(starts) > 1)
            for number, span in enumerate(spans, 1)
        ]


def test_a_gap_at_the_end_of_the_file_before_and_a_data_track():
    tracks = read(
        ONE_TRACK.format("1.wav")
        + 'TRACK 02 AUDIO\nINDEX 00 03:00:00\nFILE "2.wav" WAVE\nINDEX 01 00:00:00\n'
        + 'FILE "data.bin" BINARY\nTRACK 03 MODE1/2352\nINDEX 01 00:00:00'
    )
    assert tracks == [("1.wav", 1, None, 0, None, False), ("2.wav", 2, None, 0, None, False)]


@pytest.mark.parametrize(
    ("named", "present"),
    [
        ("CDImage.wav", "CDImage.ape"),
        ("ALBUM.FLAC", "Album.flac"),
        ("C:\\Rips\\Vol. 1.wav", "Vol. 1.flac"),
        ("CDImage.wav", "Best Of.flac"),
    ],
)
def test_audio_that_has_since_been_compressed_moved_or_renamed(named, present):
    Path("other.flac").touch()
    assert read(ONE_TRACK.format(f'"{named}"'))[0].path == named.replace("\\", "/")
    Path(present).touch()
    assert read(ONE_TRACK.format(f'"{named}"'))[0].path == present


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Shopping list", "not a cue sheet"),
        ("TRACK 01 AUDIO\nINDEX 01 00:00:00", "line 2: expected a FILE"),
        (ONE_TRACK + "TRACK two", "line 4: expected a line such as"),
        (ONE_TRACK + "TRACK 02 AUDIO", "line 4: track 2 has no INDEX 01"),
        (ONE_TRACK + "TRACK 02 AUDIO\nINDEX 01 3.5", "line 5: expected minutes"),
        (ONE_TRACK + "TRACK 02 AUDIO\nINDEX 01 00:00:00", "line 2: track 1 does not start before"),
    ],
)
def test_a_sheet_that_is_wrong(text, cause):
    with pytest.raises(UnreadableFileError, match=cause):
        read(text)
