import mir_eval
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from keynet.errors import KeynetError
from keynet.theory import KEYS, NOTATIONS, parse_key, parse_label
from keynet.theory.spelling import key_from_a_based_index

SPELLINGS = {
    "F# minor": ["F#m", "f#", "F#:min", "f♯ MINOR", " F #\xa0minor ", "F-sharp minor", "Gbm", "11a", "4m"],
    "F# major": ["G♭ Major", "F#", "F#maj", "F#/Gb major", "F#/Gb", "02B", "7d", "G♭\ufe0f", "F sharp Maj."],
    "B major": ["Cb", "B", "B♮", "b major", "B-major", "B - major", "A##", "C♭"],
    "B minor": ["b", "Bm", "bm", "10A/Bm"],
    "Bb minor": ["bb", "Bbm", "C𝄫m", "BB MINOR", "A# minor / Bb minor"],
    "C ?": ["c ?", "C:?", "C other", "C:modal", "C major / C minor"],
    "D dorian": ["D:dorian", "d Dorian", "Ddor", "D minor dorian", "Dm (dorian)"],
    "Bb mixolydian": ["Bb Mixolydian", "A#:mixolydian", "BbMix"],
    "A minor": ["A:aeolian", "A harmonic minor", "A minor pentatonic", "A locrian"],
    "minor": ["MINOR", "min"],
    "X": ["x", "No key"],
    "C major / A minor": ["Am/Cmaj", "A minor | C major", "A aeolian|C ionian", "8A/8B"],
}


@pytest.mark.parametrize(("text", "name"), [(t, name) for name, texts in SPELLINGS.items() for t in texts])
def test_usual_spellings(text, name):
    assert str(parse_label(text)) == name


def test_tonics_agree_with_mir_eval():
    for letter in "ABCDEFG":
        for accidental in ("", "#", "b", "##", "bb"):
            tonic = mir_eval.chord.pitch_class_to_semitone(letter + accidental)
            assert parse_key(f"{letter}{accidental}:min").tonic == tonic


@pytest.mark.parametrize("notation", NOTATIONS)
def test_each_notation_is_read_back(notation):
    assert tuple(parse_key(key.spell(notation)) for key in KEYS) == KEYS


@pytest.mark.parametrize(
    "text", ["CM", "F?", "F? minor", "E- major", "b- minor", "C/E", "C/Am", "C/c", "D major dorian"]
)
def test_ambiguous_spellings_are_refused(text):
    with pytest.raises(KeynetError, match="ambiguous"):
        parse_label(text)


@pytest.mark.parametrize(
    "text", ["", "H", "H dorian", "C doric", "13A", "0A", "1 1A", "Cmaj7", "C-", "1♭", "♭ minor", "C/"]
)
def test_unknown_spellings_are_refused(text):
    with pytest.raises(KeynetError, match="unknown key"):
        parse_label(text)


@pytest.mark.parametrize("text", ["minor", "C ?", "X"])
def test_a_partial_label_is_no_key(text):
    with pytest.raises(KeynetError, match="one key"):
        parse_key(text)


def test_gtzan_numbers_start_at_a():
    named = [str(key_from_a_based_index(index)) for index in (0, 3, 11, 12, 23)]
    assert named == ["A major", "C major", "Ab major", "A minor", "G# minor"]


FRAGMENTS = st.sampled_from([*"AbcFGmMdx#♯♭?/:-. 018\n", "major", "min", "flat"]) | st.characters()


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.lists(FRAGMENTS, max_size=5).map("".join))
def test_any_text_gives_a_stable_label_or_one_line(text):
    try:
        label = parse_label(text)
    except KeynetError as error:
        assert str(error).isprintable()
    else:
        assert parse_label(str(label)) == label
