"""`python -m keynet.data.prepare`, on made-up music in the layouts of the real downloads."""

import csv
import io
import shutil
import tarfile

import numpy as np
import pytest

from keynet.data.prepare.__main__ import main
from keynet.data.readers.billboard import read_billboard
from keynet.data.readers.gtzan import read_gtzan
from keynet.data.readers.manifest import read_manifest
from keynet.data.readers.produced import read_produced

GTZAN = {
    "GTZAN/index.txt": "## An index\n\npop.00000.wav ::: Ike, Tina ::: A\npop.00001.wav ::: :::\n"
    "rock.00000.wav ::: B ::: C",
    "GTZAN/train_filtered.txt": "pop/pop.00000.wav\npop/pop.00002.wav\n",
    "GTZAN/valid_filtered.txt": "pop/pop.00001.wav\r\n",
    "GTZAN/test_filtered.txt": "rock/rock.00000.wav",
    "GTZAN/train_stratified.txt": "pop/pop.00003.wav\n",
    **{
        f"gtzan_key/gtzan_key/genres/{clip.partition('.')[0]}/{clip}.lerch.txt": key
        for clip, key in zip(
            ("pop.00000", "pop.00001", "pop.00002", "pop.00003", "rock.00000"),
            ("4", "12", "-1", "0", "22"),
            strict=True,
        )
    },
}
CHART = """# title: Slip
# artist: Of The Pen
# metre: 4/4
# tonic: A

0.0\tsilence
5.0e-1\tA, intro, | N | A:min | A:min | E:7 |
# tonic: Db
4.5\tB, chorus, | Db:5 | Db:7(#9) |, (voice
# tonic: ?
6.5\t| G:maj |
7.5\tsilence
8.0\tend
"""
CHORDS = [(0, 0.5, "N"), (0.5, 1.5, "N"), (1.5, 2.5, "A:min"), (2.5, 3.5, "A:min"), (3.5, 4.5, "E:7")]
CHORDS += [(4.5, 5.5, "Db:5"), (5.5, 6.5, "Db:7(#9)"), (6.5, 7.5, "G:maj"), (7.5, 8, "N")]
INDEX = """id,chart_date,target_rank,actual_rank,title,artist,peak_rank,weeks_on_chart
1,1987-07-11,82,,,,,
3,1961-07-03,56,57,First,"The Ones,A Guest",47,8
4,1971-08-07,32,31,Second,"Two, Three & Four",29,12
5,1972-08-07,32,31,FIRST,The Ones,29,12
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def pack(path, files):
    with tarfile.open(path, f"w:{path.suffix[1:]}") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))


def prepare(name, folder, *flags):
    main([name, str(folder), str(folder / "DATA"), *flags])
    with (folder / "DATA" / name / "manifest.csv").open(encoding="utf-8") as file:
        return list(csv.reader(file))


def test_gtzan_gets_its_keys_artists_and_split(tmp_path, capsys):
    write(tmp_path, GTZAN)
    assert prepare("gtzan", tmp_path) == [
        ["path", "key", "group", "split", "genre"],
        ["genres/pop/pop.00000.wav", "C# major", "Ike, Tina", "train", "pop"],
        ["genres/pop/pop.00001.wav", "A minor", "pop.00001", "valid", "pop"],
        ["genres/rock/rock.00000.wav", "G minor", "B", "test", "rock"],
    ]
    assert "there is no audio" in capsys.readouterr().out
    assert len(prepare("gtzan", tmp_path, "--without-test")) == 3


def test_gtzans_audio_is_taken_from_an_archive(tmp_path):
    write(tmp_path, GTZAN)
    clips = {f"genres/pop/{name}": name for name in ("pop.00000.au", "._pop.00000.au", "pop.00002.au")}
    pack(tmp_path / "genres.tar.gz", clips)
    assert [row[0] for row in prepare("gtzan", tmp_path)] == ["path", "genres/pop/pop.00000.au"]
    labelled, unknown = read_gtzan(tmp_path / "DATA/gtzan")
    assert ([labelled], unknown.label) == (read_manifest(tmp_path / "DATA/gtzan"), None)
    assert labelled.source.path.read_text() == "pop.00000.au"


def song(number, sharp=0):
    """Chordino's chroma starts at A. It has an A minor chord throughout, `sharp` semitones off."""
    treble = np.roll([2, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0], sharp)
    frames = [[at * 2048 / 44100, *np.roll([at % 4] + [0] * 11, sharp), *treble] for at in range(94)]
    files = {
        "salami_chords.txt": CHART,
        "full.lab": "".join(f"{start}\t{end}\t{name}\n" for start, end, name in CHORDS) + "\n",
        "bothchroma.csv": '"/tmp/audio.wav"' + "".join(f",{','.join(map(str, row))}\n" for row in frames),
    }
    return {f"McGill-Billboard/{number}/{name}": text for name, text in files.items()}


@pytest.mark.parametrize("packed", [False, True])
def test_billboard_gets_chords_local_keys_and_chroma(tmp_path, packed, caplog):
    files = song("0003") | song("0004", sharp=1) | song("0005") | song("0006")
    files["McGill-Billboard/0006/full.lab"] = "0\t1\tH:maj\n"
    write(tmp_path, {"billboard-2.0-index.csv": INDEX} | ({} if packed else files))
    if packed:
        pack(tmp_path / "billboard-2.0.tar.xz", files)
    assert [row[:4] for row in prepare("billboard", tmp_path)] == [
        ["path", "key", "group", "title"],
        ["0003.chords.lab", "A minor", "Ones", "First"],
        ["0004.chords.lab", "A minor", "Two, Three & Four", "Second"],
    ]
    assert "0006/full.lab: line 1: unknown chord 'H:maj'" in caplog.text
    made = tmp_path / "DATA/billboard"
    assert (made / "0003.lab").read_text() == "1.500\t4.500\tA minor\n4.500\t6.500\tC# ?\n"
    assert (made / "0003.chords.lab").read_text().startswith("0.000\t1.500\tN\n1.500\t3.500\tA:min\n")
    frame = np.bincount([9, 12, 16, 21], [60, 40, 40, 80], 24)
    for number in ("0003", "0004"):
        with np.load(made / f"{number}.npz") as stored:
            assert (stored["chroma"].dtype, stored["frame_rate"]) == (np.uint8, 44100 / 8192)
            np.testing.assert_array_equal(stored["chroma"], np.tile(frame, (23, 1)))
    assert [str(piece.label) for piece in read_billboard(made)] == ["A minor"] * 2


@pytest.mark.parametrize(
    ("name", "files", "cause"),
    [
        ("gtzan", {}, "no key labels"),
        ("gtzan", {name: text for name, text in GTZAN.items() if "valid" not in name}, "add boblsturm/GTZAN"),
        ("billboard", {"0003/salami_chords.txt": CHART}, "add billboard-2.0.1-lab"),
        ("billboard", {"billboard-2.0.1-lab.tar.gz": "<html>"}, "lab.tar.gz: the archive is damaged"),
    ],
)
def test_a_download_that_is_missing_or_damaged_is_named(tmp_path, name, files, cause):
    write(tmp_path, files)
    with pytest.raises(SystemExit, match=cause):
        prepare(name, tmp_path)
    assert not (tmp_path / "DATA").exists()


def test_real_chords_give_the_collections_keys(shared_data, tmp_path):
    charts = sorted((shared_data / "billboard").glob("*.chords.lab"))[::25]
    keys = {chart.name[:4]: chart.with_name(f"{chart.name[:4]}.lab").read_text() for chart in charts}
    for chart, (number, text) in zip(charts, keys.items(), strict=True):
        changes = (line.split() for line in text.splitlines())
        lines = "".join(f"# tonic: {tonic}\n{start}\t| |\n" for start, _, tonic, _ in changes)
        write(tmp_path, {f"{number}/salami_chords.txt": lines})
        shutil.copy(chart, tmp_path / number / "full.lab")
    prepare("billboard", tmp_path)
    assert {number: (tmp_path / f"DATA/billboard/{number}.lab").read_text() for number in keys} == keys


def test_fmak_joins_keys_to_chords_and_splits_by_blocks_of_ids(tmp_path, capsys):
    source, data = tmp_path / "downloads", tmp_path / "data"
    (source / "project/chords").mkdir(parents=True)
    with pytest.raises(SystemExit, match=r"lacks fma_keys_metadata\.csv"):
        main(["fmak", str(source), str(data)])
    (source / "fma_keys_metadata.csv").write_text(
        "track_id,spotify_uri,key_and_mode\n10,,F# Major\n1007,,Bb minor\n1008,,C Major\n"
    )
    with pytest.raises(SystemExit, match="lacks the tracks' chords"):
        main(["fmak", str(source), str(data)])
    for track in (10, 1007):
        (source / f"project/chords/{track}.lab").write_text("0.0\t30.0\tBb:min\n30.0\t60.0003\tF:7\n")
    main(["fmak", str(source), str(data)])
    assert "left out: 1 that have no file of chords" in capsys.readouterr().out
    with (data / "fmak/manifest.csv").open(encoding="utf-8-sig") as file:
        assert [(row["path"], row["key"], row["split"]) for row in csv.DictReader(file)] == [
            ("000010.chords.lab", "F# major", "valid"),
            ("001007.chords.lab", "Bb minor", "train"),
        ]
    excerpts = read_produced(fmak=str(data / "fmak"), fmak_excerpts=3)
    assert [str(excerpt.label) for excerpt in excerpts] == ["Bb minor"] * 3
