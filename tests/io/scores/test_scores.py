import io
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import keynet
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.contents import Contents
from keynet.io.folders import find_music
from keynet.io.symbolic import holds_notes, read_notes

pytestmark = pytest.mark.skipif(not find_spec("music21"), reason="needs the extra 'scores'")

DOCTYPE = '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 3.1 Partwise//EN" "partwise.dtd">'
B_FLAT_CLARINET = "<transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose>"


def xml_note(step, alter=0, beats=1, more=""):
    pitch = f"<pitch><step>{step}</step><alter>{alter}</alter><octave>4</octave></pitch>"
    return f"<note>{more}{pitch}<duration>{beats}</duration></note>"


def musicxml(*parts, prolog=DOCTYPE):
    """Each part is its instrument, its attributes and its notes."""
    names = "".join(
        f'<score-part id="P{n}"><part-name/>{part[0]}</score-part>' for n, part in enumerate(parts)
    )
    music = "".join(
        f'<part id="P{n}"><measure><attributes><divisions>1</divisions>{attributes}</attributes>'
        f"{notes}</measure></part>"
        for n, (_, attributes, notes) in enumerate(parts)
    )
    return (
        f'<?xml version="1.0"?>{prolog}<score-partwise><part-list>{names}</part-list>{music}</score-partwise>'
    )


def zipped(text, name="music/a.xml"):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/container.xml", f'<container><rootfile full-path="{name}"/></container>')
        archive.writestr(name, text)
    return file.getvalue()


def mei(staves, *bars):
    measures = "".join(
        '<measure n="4a">'
        + "".join(f'<staff n="{n}"><layer n="1">{notes}</layer></staff>' for n, notes in enumerate(bar, 1))
        + "</measure>"
        for bar in bars
    )
    definitions = "".join(f'<staffDef n="{n}" {each}/>' for n, each in enumerate(staves, 1))
    return (
        '<mei xmlns="http://www.music-encoding.org/ns/mei"><music><body><mdiv><score><scoreDef meter.count="2" '
        f'meter.unit="4"><staffGrp>{definitions}</staffGrp></scoreDef><section>{measures}</section></score></mdiv>'
        "</body></music></mei>"
    )


def mei_notes(*notes):
    return "".join(f'<note oct="4" dur="4" pname="{note[0]}" {note[1:]}/>' for note in notes)


def abc(body, key="D"):
    return f"X:1\nT:Tune\nM:2/4\nL:1/4\nK:{key}\n{body}\n"


def read(data, name="-", warnings=()):
    source = Contents(name, io.BytesIO(data if isinstance(data, bytes) else data.encode()))
    assert holds_notes(source)
    heard = []
    notes = read_notes(source, heard.append)
    assert len(heard) == len(warnings) and all(
        part in whole for part, whole in zip(warnings, heard, strict=True)
    )
    return list(
        zip(notes.start.round(3).tolist(), notes.end.round(3).tolist(), notes.pitch.tolist(), strict=True)
    )


TWO = xml_note("D") + xml_note("F", 1)
PLAIN = musicxml(("", "", TWO))
CLARINET = '<midi-instrument id="I"><midi-program>72</midi-program></midi-instrument>'
KIT = '<midi-instrument id="I"><midi-channel>10</midi-channel></midi-instrument>'
UNPITCHED = "<note><unpitched/><duration>2</duration></note>"
SAME_TWO_NOTES = {
    "musicxml": PLAIN,
    "utf-16": PLAIN.replace('"1.0"', '"1.0" encoding="UTF-16"').encode("utf-16"),
    "mxl": zipped(PLAIN),
    "timewise": PLAIN.replace("partwise", "timewise")
    .replace('<part id="P0"><measure>', '<measure><part id="P0">')
    .replace("</measure></part>", "</part></measure>"),
    "wrong signature": musicxml(("", "<key><fifths>-4</fifths></key>", TWO)),
    "transposing": musicxml((CLARINET, B_FLAT_CLARINET, xml_note("E") + xml_note("G", 1))),
    "concert pitch": musicxml((CLARINET, "", TWO)),
    "two staves": musicxml(("", "<staves>2</staves>", TWO.replace("</note>", "<staff>2</staff></note>"))),
    "drums": musicxml(
        ("", "", TWO), (KIT, "", TWO), ("", "", UNPITCHED), ("", "<clef><sign>percussion</sign></clef>", TWO)
    ),
    "chord symbols and cues": musicxml(
        ("", "", "<harmony><root><root-step>C</root-step></root><kind>major</kind></harmony>" + TWO),
        ("", "", xml_note("C", more="<cue/>")),
    ),
    "kern": "!!!COM: Anon\r\n**kern\t**harm\r\n*k[b-]\t*\r\n*F:\t*\r\n4d\tI\r\n4f#\t.\r\n*-\t*-\r\n",
    "kern transposing": "**kern\n*Iclar\n*ITrd1c2\n4d\n4f#\n*-\n",
    "kern drums": "**kern\t**kern\n*clefX\t*clefG2\n4e\t4d\n4e\t4f#\n*-\t*-\n",
    "mei": mei([""], [mei_notes("d", 'f accid.ges="s"')]),
    "mei signature": mei(['keysig="2s"'], [mei_notes("d", "f")]),
    "mei transposing": mei(['key.sig="4s" trans.semi="-2"'], [mei_notes("e", "g")]),
    "mei concert pitch": mei(['label="Clarinet"'], [mei_notes("d", 'f accid="s"')]),
    "mei drums": mei(['keysig="2s"', 'clef.shape="perc"'], [mei_notes("d", "f"), mei_notes("c", "c")]),
    "mei tremolo": mei(
        ['keysig="2s"'], [f'<clef sameas="#c"/><bTrem>{mei_notes("d")}</bTrem>{mei_notes("f")}']
    ),
    "mei readings": mei(
        ['keysig="2s"'], [f"<app><lem>{mei_notes('d', 'f')}</lem><rdg>{mei_notes('c')}</rdg></app>"]
    ),
    "abc": abc("DF|"),
    "abc decorations": abc('"Gm"!fermata!D {ag}+trill+~F & ee|] % ace\nw: a bad\n\nA faded page.'),
    "abc inline key": abc("D [K:Bm] F", "Bb"),
    "abc mode": abc("DF", "A Mixolydian clef=bass"),
    "abc explicit": abc("DF", "D exp ^f"),
    "abc transposing": abc("V:1 transpose=-2\nEG\nV:2 clef=perc\ncc\nV:3\n%%MIDI channel 10\ncc", "E"),
}


@pytest.mark.parametrize("case", SAME_TWO_NOTES)
def test_sounding_pitch_without_drums(case):
    assert read(SAME_TWO_NOTES[case]) == [(0, 0.5, 62), (0.5, 1, 66)]


@pytest.mark.parametrize(
    "score",
    [
        abc("^C c,|C =F|F2", "G"),
        mei(
            ['keysig="1s"'],
            [mei_notes('c accid="s"', "c")],
            [mei_notes("c", 'f accid="n"')],
            [mei_notes("f")],
        ),
    ],
    ids=["abc", "mei"],
)
def test_an_accidental_lasts_to_the_bar_line(score):
    assert [pitch for *_, pitch in read(score)] == [61, 61, 60, 65, 66]


@pytest.mark.parametrize(
    "score",
    [
        musicxml(
            ("", "", '<sound tempo="60"/>' + xml_note("C", 1, 2, '<tie type="start"/>') + xml_note("C", 1))
        ),
        "**kern\n*MM60\n[2c#\n=2\n4c#]\n*-\n",
        abc('Q:"Slow" 1/2=30\n^C2-|C', "C"),
    ],
    ids=["musicxml", "kern", "abc"],
)
def test_tempo_and_ties(score):
    assert read(score) == [(0, 3, 61)]


def test_the_voices_of_abc_sound_together():
    notes = read(abc("[V:a] D>E|\n[V:b] Z|\n[V:a] [L:1/8] (3ABc [DA]2|\n[V:b] x F,|"))
    assert notes[:3] == [(0, 0.75, 62), (0.75, 1, 64), (1, 1.167, 69)]
    assert notes[-3:] == [(1.5, 2, 54), (1.5, 2, 62), (1.5, 2, 69)]


def test_warnings():
    assert len(read(abc("DF") + "\n" + abc("GAB"), warnings=["2 tunes"])) == 2
    assert len(read("**kern\n4d\n4f#\n", warnings=["cut off"])) == 2


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (musicxml(("&a;", "", TWO), prolog='<!DOCTYPE score-partwise [<!ENTITY a "aaaa">]>'), "entities"),
        (
            musicxml(("&a;", "", TWO), prolog='<!DOCTYPE score-partwise [<!ENTITY a SYSTEM "a.txt">]>'),
            "entities",
        ),
        ('<!DOCTYPE mei [<!ENTITY a "aaaa">]>' + mei([""], ["&a;"]), "entities"),
        (musicxml(("<a>" * 200 + "</a>" * 200, "", TWO)), "nested"),
        (PLAIN[:-30], "cut off"),
        (zipped(PLAIN + " " * 2**25), "32 MiB"),
        (zipped(PLAIN)[:-30], "cannot be read"),
        (zipped("<html/>"), "not a MusicXML score"),
        (musicxml(("", "", xml_note("H"))), "cannot be read as MusicXML"),
        (abc("D999999"), "24 hours"),
        ("some words", "no \\*\\*kern"),
    ],
    ids=range(11),
)
def test_refusals_name_the_file_and_the_cause(data, cause):
    with pytest.raises(UnreadableFileError, match=rf"^a\.krn: .*{cause}"):
        read(data, "a.krn")


def test_a_score_that_takes_too_long_is_stopped_and_the_next_is_read(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(UnreadableFileError, match="passed the limit"):
        patch.setattr("keynet.io.scores.reading._MOST_SECONDS", 0.05)
        read("**kern\n" + "4d\n" * 50_000 + "*-\n")
    with ThreadPoolExecutor(4) as pool:
        assert [len(notes) for notes in pool.map(read, (abc("D" * n) for n in range(1, 9)))] == [*range(1, 9)]


def test_without_music21_one_line_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "music21", None)
    with pytest.raises(KeynetError, match=r"needs music21; install it with: .* music21$"):
        read(PLAIN)


def test_a_folder_gives_scores_and_no_other_xml(tmp_path):
    files = {"a.xml": PLAIN, "b.XML": "<plist/>", "c.abc": abc("D"), "d.abc": "Ogawa\0", "e.mxl": "damaged"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert [Path(path).name for path in find_music([str(tmp_path)])] == ["a.xml", "c.abc", "e.mxl"]


@pytest.mark.parametrize("work", ["bach/bwv66.6.mxl", "mozart/k545/movement1_exposition.mxl"])
def test_real_scores_give_the_notes_of_music21s_own_midi(tmp_path, work):
    from music21 import converter

    path = Path(find_spec("music21").origin).parent / "corpus" / work
    converter.parse(path, forceSource=True, storePickle=False).write("midi", tmp_path / "a.mid")
    ours, theirs = read_notes(path), read_notes(tmp_path / "a.mid")
    shares = [np.bincount(n.pitch, n.end - n.start, 128) / (n.end - n.start).sum() for n in (ours, theirs)]
    np.testing.assert_allclose(*shares, atol=0.005)
    assert keynet.detect(path).key == keynet.detect(tmp_path / "a.mid").key is not None
