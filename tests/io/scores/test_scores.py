import io
import re
import sys
import zipfile
from collections import Counter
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

pytestmark = pytest.mark.skipif(
    not all(map(find_spec, ("music21", "symusic", "verovio"))), reason="needs the extra 'scores'"
)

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
SLASH = "<notehead>slash</notehead>"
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
    "a transposition for each staff": musicxml(
        (
            "",
            "<staves>2</staves>" + B_FLAT_CLARINET.replace("<transpose>", '<transpose number="2">'),
            xml_note("D") + xml_note("G", 1, more="<staff>2</staff>"),
        )
    ),
    "slashes": musicxml(("", "", TWO), ("", "", xml_note("B", more=SLASH) + xml_note("B", -1, more=SLASH))),
    "a passage of slashes": musicxml(
        ("", "", TWO), ("", '<measure-style><slash type="start"/></measure-style>', xml_note("B") * 2)
    ),
    "slashes that keep their pitches": musicxml(("", "", TWO.replace("</note>", SLASH + "</note>"))),
    "drums": musicxml(
        ("", "", TWO), (KIT, "", TWO), ("", "", UNPITCHED), ("", "<clef><sign>percussion</sign></clef>", TWO)
    ),
    "chord symbols and cues": musicxml(
        ("", "", "<harmony><root><root-step>C</root-step></root><kind>major</kind></harmony>" + TWO),
        ("", "", xml_note("C", more="<cue/>")),
    ),
    "kern": "!!!COM: Anon\r\n**kern\t**harm\r\n*k[b-]\t*\r\n*F:\t*\r\n4d\tI\r\n4f#\t.\r\n*-\t*-\r\n",
    "kern transposing": "**kern\n*Iclar\n*ITrd1c2\n4d\n4f#\n*-\n",
    "kern with spaces": "**kern    **text\n4d    a b\n4f# c\n*-    *-\n",
    "kern in 3/2": "!!!OMD: Presto\n!!!filter: transpose -t P5\n**kern\n*M3/2\n4d\n8qe\n4f#\n=:|!\n*-\n",
    "kern drums": "**kern\t**kern\n*clefX\t*clefG2\n4e\t4d\n4e\t4f#\n*-\t*-\n",
    "mei": mei([""], [mei_notes("d", 'f accid.ges="s"')]),
    "mei signature": mei(['keysig="2s"'], [mei_notes("d", "f")]),
    "mei tonic": mei(['key.pname="b" key.mode="minor"'], [mei_notes("d", "f")]),
    "mei sharp tonic": mei(['key.pname="f" key.accid="s" key.mode="phrygian"'], [mei_notes("d", "f")]),
    "mei keyAccid": mei([""], ['<keySig><keyAccid pname="f" accid="s"/></keySig>' + mei_notes("d", "f")]),
    "mei one accid.ges": mei(['keysig="2s"'], [mei_notes('d accid.ges="n"', "f")]),
    "mei movements": mei([""], [mei_notes("d")]).replace(
        "</body>", re.search("<mdiv>.*</mdiv>", mei(['keysig="1s"'], [mei_notes("f")]))[0] + "</body>"
    ),
    "mei undeclared staff": mei([], [mei_notes("D", 'f accid="s"')]).replace('layer n="1"', 'layer n=""'),
    "mei slashes": mei(['keysig="2s"', ""], [mei_notes("d", "f"), mei_notes('b head.shape="slash"') * 2]),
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
    "abc decorations": abc('"Gm"!fermata!D {ag}+trill+~F|] % ace\nw: a bad\n\nA faded page.'),
    "abc repeats": abc("|:D|1F:|").replace("K:", "P:AAA\nR:hornpipe\nK:"),
    "abc sound": abc("V:1 sound=c_B\nEG", "E"),
    "abc shift": abc("V:1 shift=CD\nCE", "C"),
    "abc small key": abc("DF", "bm"),
    "abc only a clef": abc("D^F", "clef=treble"),
    "abc CR CR LF": abc("D|\nF|").replace("\n", "\r\r\n"),
    "abc double-spaced": abc("D\nF").replace("\n", "\n\n"),
    "abc empty line": abc("D|\n\nF|\n\nA faded page."),
    "abc slashes": abc("V:1\nDF|\nV:2 style=rhythm\nBB|\nV:3\n!style=rhythm!B2|"),
    "abc rehearsal letters": abc('"A"DF|"B"Z4|'),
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


def pitches_at(notes, time):
    return sorted(pitch for start, end, pitch in notes if start <= time < end)


def test_an_overlay_is_a_second_voice():
    assert read(abc("D2 & FA|")) == [(0, 1, 62), (0, 0.5, 66), (0.5, 1, 69)]


def test_abc_may_have_more_voices_than_midi_has_channels():
    assert len(read(abc("".join(f"V:v{n}\nDF|\n" for n in range(30))))) == 60


@pytest.mark.parametrize("line", ["%%abc-include {}", "I:abc-include {}", "[I:abc-include {}]"])
def test_abc_opens_no_file_that_it_names(line, tmp_path_factory):
    other = tmp_path_factory.mktemp("a") / "b.abh"
    other.write_text("cccc|\n")
    assert len(read(abc(f"D|\n{line.format(other)}\nF|"))) == 2


def test_a_kern_spine_may_split_twice():
    notes = read("**kern\n*^\n*^\t*\n4c\t2e\t2g\n4d\t.\t.\n*v\t*v\t*v\n4f 4a\n*-\n")
    assert [pitches_at(notes, time) for time in (0, 0.5, 1)] == [[60, 64, 67], [62, 64, 67], [65, 69]]


def test_kern_spines_may_be_added_exchanged_and_ended():
    notes = read("**kern\t**text\n4c\t4a\n*x\t*x\n4b\t4d\n*-\t*+\n*\t**kern\n4e\t4g\n*-\t*-\n")
    assert notes == [(0, 0.5, 60), (0.5, 1, 62), (1, 1.5, 64), (1, 1.5, 67)]


def test_a_slip_in_the_rhythm_of_kern_goes_no_further():
    notes = read("**kern\t**kern\n2c\t4e\n=2\t=2\n3%2d\t4.f\n*-\t*-\n")
    assert notes == [(0, 1, 60), (0, 0.5, 64), (1, 2.333, 62), (1, 1.75, 65)]


@pytest.mark.parametrize("work", ["chopin/mazurka06-2.krn", "palestrina/Credo_85_d.krn"])
def test_real_kern_gives_the_pitches_that_verovio_plays(tmp_path, work):
    import verovio

    path = Path(find_spec("music21").origin).parent / "corpus" / work
    toolkit = verovio.toolkit()
    toolkit.setOptions({"breaks": "none", "expandNever": True})
    toolkit.loadData(path.read_text("latin-1"))
    toolkit.renderToMIDIFile(str(tmp_path / "a.mid"))
    ours, theirs = read_notes(path), read_notes(tmp_path / "a.mid")
    assert not Counter(ours.pitch) - Counter(theirs.pitch)
    assert len(ours) == pytest.approx(len(theirs), rel=0.03)  # it plays grace notes too


def test_the_parts_of_mei_sound_together():
    parts = "".join(
        f'<part><staffDef n="1" keysig="1s"/><section><measure><staff n="1"><layer>{mei_notes(letter)}'
        "</layer></staff></measure></section></part>"
        for letter in "df"
    )
    score = re.sub("<score>.*</score>", f"<parts>{parts}</parts>", mei([]))
    assert read(score) == [(0, 0.5, 62), (0, 0.5, 66)]


def test_mei_copies_and_tuplets():
    tuplet = f'<tuplet xml:id="t" num="3">{mei_notes("c", "d", "e")}</tuplet>'
    notes = read(mei([""], [tuplet], ['<tuplet copyof="#t"/>']))
    assert [pitch for *_, pitch in notes] == [60, 62, 64] * 2
    assert [start for start, *_ in notes] == [0, 0.333, 0.667, 1, 1.333, 1.667]


def harmony(step, kind, alter=0):
    root = f"<root><root-step>{step}</root-step><root-alter>{alter}</root-alter></root>"
    return f"<harmony>{root}<kind>{kind}</kind></harmony>" + xml_note("B", more=SLASH) * 4


def mei_chart(*symbols):
    harms = iter(symbols)
    bars = mei([""], *[['<rest dur="1"/>']] * len(symbols))
    return re.sub(
        "</measure>", lambda _: f'<harm tstamp="1"><rend>{next(harms)}</rend></harm></measure>', bars
    )


@pytest.mark.parametrize(
    "score",
    [
        musicxml(("", "", harmony("B", "minor-seventh", -1) + harmony("F", "major"))),
        musicxml(("", B_FLAT_CLARINET, harmony("C", "minor-ninth") + harmony("G", "major"))),
        mei_chart("B♭-7", "F"),
        "**kern\t**mxhm\n1r\tB- minor-seventh\n=2\t=2\n1r\tF major\n*-\t*-\n",
        abc('"Bbm7"z2|z2|"F/A""Fine"x2|x2|'),
        abc('[K:style=rhythm]"Bbmin9"BB|BB|"F"BB|BB|'),
    ],
    ids=["musicxml", "transposing", "mei", "kern", "abc rests", "abc slashes"],
)
def test_the_chord_symbols_of_a_chart_are_played(score):
    notes = read(score)
    classes = [{pitch % 12 for pitch in pitches_at(notes, time)} for time in (0.1, 1.9, 2.1, 3.9)]
    assert classes == [{10, 1, 5, 8}] * 2 + [{5, 9, 0}] * 2


def test_chord_symbols_sound_only_where_no_notes_are_written():
    notes = read(abc('"D"DF|zA|"Gm"z2|z2|"D"D2|'))
    heard = [pitches_at(notes, time) for time in (0.1, 1.1, 2.1, 4.1)]
    assert heard == [[62], [], [43, 55, 58, 62], [62]]


def test_warnings():
    assert read(mei([""], ['<rest dur="2"/>']), warnings=["no pitched notes"]) == []
    tablature = '<tabGrp dur="4"><note tab.course="1" tab.fret="2"/></tabGrp>'
    assert len(read(mei([""], [mei_notes("d") + tablature]), warnings=["1 of its 2 notes"])) == 1
    assert len(read("**kern\t**kern\n4c\t4e\n4d\n4e\t4g\n*-\t*-\n", warnings=["line 3 "])) == 4
    assert len(read("**kern\n4c\n*-\n**kern\n4d\n*-\n", warnings=["2 pieces"])) == 1


def test_ties_of_several_notes_at_once():
    assert read(abc("[DF]-[DF]|")) == [(0, 1, 62), (0, 1, 66)]
    assert read("**kern\t**kern\n[4d\t[4d\n4d]\t4d]\n*-\t*-\n") == [(0, 1, 62)] * 2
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
        ("**kern **kern\n4c 4e 4g\n*- *-\n", "line 2 .* tabs have become spaces"),
    ],
    ids=range(12),
)
def test_refusals_name_the_file_and_the_cause(data, cause):
    with pytest.raises(UnreadableFileError, match=rf"^a\.krn: .*{cause}"):
        read(data, "a.krn")


@pytest.mark.slow
def test_a_score_that_takes_too_long_is_stopped_and_the_next_is_read(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(UnreadableFileError, match="passed the limit"):
        patch.setattr("keynet.io.scores.reading._MOST_SECONDS", 0.05)
        read("**kern\n" + "4d\n" * 50_000 + "*-\n")
    with ThreadPoolExecutor(4) as pool:
        assert [len(notes) for notes in pool.map(read, (abc("D" * n) for n in range(1, 9)))] == [*range(1, 9)]


@pytest.mark.parametrize(
    ("library", "score"),
    [("music21", PLAIN), ("verovio", mei([""])), ("symusic", abc("D"))],
    ids=range(3),
)
def test_without_a_library_one_line_says_what_to_install(monkeypatch, library, score):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(KeynetError, match=rf"needs {library}; install it with: .* {library}$"):
        read(score)


def test_a_folder_gives_scores_and_no_other_xml(tmp_path):
    files = {"a.xml": PLAIN, "b.XML": "<plist/>", "c.abc": abc("D"), "d.abc": "Ogawa\0", "e.mxl": "damaged"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert [Path(path).name for path in find_music([str(tmp_path)])] == ["a.xml", "c.abc", "e.mxl"]


@pytest.mark.parametrize(
    "work", ["bach/bwv66.6.mxl", "mozart/k545/movement1_exposition.mxl", "palestrina/Gloria_06_b.krn"]
)
@pytest.mark.slow
def test_real_scores_give_the_notes_of_music21s_own_midi(tmp_path, work):
    from music21 import converter

    path = Path(find_spec("music21").origin).parent / "corpus" / work
    converter.parse(path, forceSource=True, storePickle=False).write("midi", tmp_path / "a.mid")
    ours, theirs = read_notes(path), read_notes(tmp_path / "a.mid")
    shares = [np.bincount(n.pitch, n.end - n.start, 128) / (n.end - n.start).sum() for n in (ours, theirs)]
    np.testing.assert_allclose(*shares, atol=0.005)
    assert keynet.detect(path).key == keynet.detect(tmp_path / "a.mid").key is not None
