import shutil

import mutagen
import numpy as np
import pytest
from mutagen.apev2 import APEv2
from mutagen.id3 import COMM

from keynet.data.augment.waveform import AlteredSource
from keynet.data.fingerprints import SeenPieces, fingerprint, fingerprints, rendition
from keynet.data.generated.sources import Arranged, ProducedSource
from keynet.data.readers.synthetic import read_synthetic
from keynet.data.sources import FileSource
from keynet.errors import KeynetError
from tests.media import write_audio


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("a.mp3", "mp3"),
        ("a.flac", "flac"),
        ("a.wav", "wav"),
        ("a.aiff", "aiff"),
        ("a.m4a", "aac"),
    ],
)
def test_tags_do_not_change_a_files_fingerprint_and_other_sound_does(tmp_path, name, encoding):
    path, samples = tmp_path / name, np.random.default_rng(0).uniform(-0.5, 0.5, 44_100).astype(np.float32)
    write_audio(path, samples, 44_100, encoding)
    before, size, file = fingerprint(FileSource(path)), path.stat().st_size, mutagen.File(path)
    if file.tags is None:
        file.add_tags()
    if encoding in ("flac", "aac"):
        file["comm"] = "x" * 20_000
    else:
        file.tags.add(COMM(text="x" * 20_000))
    file.save()
    assert path.stat().st_size > size
    assert fingerprint(FileSource(path)) == before
    samples[20_000:26_000] = 0
    write_audio(path, samples, 44_100, encoding)
    assert fingerprint(FileSource(path)) != before


def test_any_bytes_have_a_fingerprint_of_their_own(tmp_path):
    random, found = np.random.default_rng(0), set()
    heads = [b"", b"ID3", b"fLaC", b"RIFF", b"FORM", b"\0\0\0\0ftyp", b"RIFF\0\0\0\0WAVEdata\0\0\0\0"]
    for number in range(140):
        path = tmp_path / str(number)
        path.write_bytes(heads[number % 7] + random.bytes(4 + number // 7 * 9))
        found.add(fingerprint(FileSource(path)))
    assert len(found) == 140
    assert fingerprint(FileSource(tmp_path / "gone")) == fingerprint(FileSource(tmp_path))


def test_a_file_is_known_however_it_is_played(tmp_path):
    (tmp_path / "a.mid").write_bytes(b"MThd one")
    (tmp_path / "font.sf2").write_bytes(b"a font")
    copy, font = shutil.copy(tmp_path / "a.mid", tmp_path / "b.mid"), tmp_path / "font.sf2"
    plain = FileSource(tmp_path / "a.mid")
    played = [
        FileSource(copy, font),
        AlteredSource(plain, 10),
        ProducedSource(Arranged(1, copy, 0, 9, 2, True), font),
    ]
    assert {fingerprint(each) for each in played} == {fingerprint(plain)}
    assert len({rendition(each) for each in [plain, FileSource(copy), *played]}) == 4


def test_generated_pieces_differ_and_their_record_is_compact():
    first, second = (fingerprints(read_synthetic(per_key=1, atonal=6, seed=seed)) for seed in (0, 1))
    assert len(first | second) == 60
    seen = SeenPieces(first, second)
    assert SeenPieces.from_plain(seen.to_plain()) == seen
    assert len(seen.to_plain()["trained"]) == 8 * 30


def add_ape_tag(path):
    tag = APEv2()
    tag["Title"] = "x" * 3000
    tag.save(path)


@pytest.mark.parametrize("encoding", ["mp3", "flac"])
def test_tags_at_the_end_do_not_change_a_fingerprint(tmp_path, encoding):
    path = tmp_path / f"a.{encoding}"
    write_audio(
        path, np.random.default_rng(0).uniform(-0.5, 0.5, 44_100).astype(np.float32), 44_100, encoding
    )
    seen = SeenPieces(frozenset({fingerprint(FileSource(path))}))
    add_ape_tag(path)
    assert {fingerprint(FileSource(path))} == seen.trained
    path.write_bytes(path.read_bytes() + b"TAG" + bytes(125))
    assert seen.was_trained_on(FileSource(path)) and not seen.was_calibrated_on(FileSource(path))


def test_fingerprints_that_earlier_releases_stored_still_match(tmp_path):
    """The stored values are those of release b3a5c4e."""
    path = tmp_path / "a.mp3"
    path.write_bytes(b"ID3\4\0\0\0\0\0\5tags.\xff\xfb" + bytes(range(256)) * 400)
    assert fingerprint(FileSource(path)).hex() == "af3646dc6cb2"
    add_ape_tag(path)
    seen = SeenPieces(frozenset({bytes.fromhex("68d4dcad5777")}))
    assert seen.was_trained_on(FileSource(path))
    assert not seen.was_trained_on(FileSource(tmp_path / "other.mp3"))


def test_a_source_takes_a_string_for_a_path(tmp_path):
    path = tmp_path / "a.mid"
    path.write_bytes(b"MThd")
    assert FileSource(str(path), str(path)) == FileSource(path, path)
    assert FileSource(str(path)).identity() == FileSource(path).identity()
    with pytest.raises(KeynetError, match=r"^a string: no such file"):
        FileSource("a string").audio(8000)
    with pytest.raises(KeynetError, match="takes the path of a file"):
        FileSource(None)
