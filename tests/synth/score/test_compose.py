import numpy as np
import pytest

from keynet.errors import KeynetError
from keynet.synth.score.arrange import arrange
from keynet.synth.score.compose import KEYLESS_STYLES, PLAIN_STYLES, compose
from keynet.synth.score.composition import Role
from keynet.synth.score.harmony.chords import parse_chord
from keynet.synth.score.harmony.progressions import PROGRESSIONS, TRANSITIONS
from keynet.synth.score.styles import STYLES
from keynet.theory import KEYS, Key, Notes

KRUMHANSL = (
    (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88),
    (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17),
)
PROFILES = np.array([np.roll(profile, tonic) for profile in KRUMHANSL for tonic in range(12)])


def correlations(notes, start=0.0, end=np.inf):
    notes = notes.pitched()
    durations = np.clip(notes.end, start, end) - np.clip(notes.start, start, end)
    return np.corrcoef(np.bincount(notes.pitch % 12, durations, 12), PROFILES)[0, 1:]


def test_a_seed_fixes_the_piece():
    first, again, other = (compose(seed, KEYS[3], 15).notes.to_array() for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.slow
@pytest.mark.parametrize("style", STYLES)
def test_labels_agree_with_krumhansl(style):
    pieces = [compose(seed, key, 20, style) for seed, key in enumerate(KEYS)]
    right = [correlations(piece.notes).argmax() == piece.key.index for piece in pieces]
    assert np.mean(right) >= (0.7 if style in PLAIN_STYLES else 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("style", STYLES)
def test_another_tonic_transposes_the_pitch_classes(style):
    for seed, key in enumerate((Key(0, "major"), Key(9, "minor"), Key(4, "major"), Key(7, "minor"))):
        shift = 1 + 3 * seed
        home, away = (compose(seed, each, 20, style, 0.5) for each in (key, key.transpose(shift)))
        assert np.array_equal(home.notes.start, away.notes.start)
        assert np.all((away.notes.pitched().pitch - home.notes.pitched().pitch) % 12 == shift)
        assert [one.key.transpose(shift) for one in home.segments] == [one.key for one in away.segments]


@pytest.mark.slow
def test_segments_tile_the_piece_and_name_its_keys():
    right = []
    for seed in range(48):
        piece = compose(seed, KEYS[seed % 24], 40, modulation_chance=1.0)
        starts, ends, keys = zip(*piece.segments, strict=True)
        assert (*starts, 40) == (0, *ends)
        assert len(set(keys)) == 2
        assert sum(end - start for start, end, key in piece.segments if key == piece.key) > 20
        right += [correlations(piece.notes, *one[:2]).argmax() == one.key.index for one in piece.segments]
    assert np.mean(right) > 0.65


@pytest.mark.parametrize("seconds", [0.001, 0.4, 7])
def test_notes_are_playable_and_within_the_piece(seconds):
    for seed, style in enumerate(3 * ((*STYLES, *KEYLESS_STYLES))):
        key = KEYS[seed % 24] if style in STYLES else None
        piece = compose(seed, key, seconds, style, 1.0)
        notes = piece.notes
        assert np.all((notes.start >= 0) & (notes.start < notes.end) & (notes.end <= seconds))
        assert np.all(
            (notes.pitch >= 12) & (notes.pitch <= 115) & (notes.velocity > 0) & (notes.velocity < 128)
        )
        assert np.array_equal(notes.is_drum, piece.roles == Role.DRUMS)


@pytest.mark.parametrize("style", ["twelve_tone", "atonal"])
def test_atonal_pieces_fit_no_key_well(style):
    def evenness(piece):
        counts = np.bincount(piece.notes.pitched().pitch % 12, minlength=12)
        return (
            max(np.roll(counts, -tonic)[[0, 2, 4, 5, 7, 9, 11]].sum() for tonic in range(12)) / counts.sum()
        )

    assert max(evenness(compose(seed, None, 30, style)) for seed in range(12)) < 0.8
    assert np.median([evenness(compose(seed, KEYS[seed], 30, "pop")) for seed in range(12)]) > 0.9


def test_drums_alone_have_no_pitched_note():
    piece = compose(0, None, 10, "drums")
    assert len(piece.notes) > 20 and piece.notes.is_drum.all()
    assert piece.segments == ((0, 10, None),)


@pytest.mark.parametrize(("key", "style"), [(KEYS[0], "drums"), (None, "pop"), (KEYS[0], "polka")])
def test_a_style_must_suit_the_key(key, style):
    with pytest.raises(KeynetError, match=style):
        compose(0, key, 10, style)


@pytest.mark.parametrize(
    ("symbol", "tones", "bass"),
    [("V7/7", (7, 11, 2, 5), 11), ("bVI", (8, 0, 3), 8), ("iih7", (2, 5, 8, 0), 2), ("i/b7", (0, 3, 7), 10)],
)
def test_roman_numerals(symbol, tones, bass):
    assert (parse_chord(symbol).tones, parse_chord(symbol).bass) == (tones, bass)


def test_every_stock_chord_is_readable_and_every_chain_goes_on():
    bars = {bar for stock in PROGRESSIONS.values() for progression in stock for bar in progression}
    assert all(len(parse_chord(symbol).tones) >= 3 for bar in bars for symbol in bar.split(","))
    for chain in TRANSITIONS.values():
        assert {symbol for following in chain.values() for symbol in following} <= set(chain)


@pytest.mark.parametrize("band", [True, False])
def test_an_arrangement_keeps_times_and_pitch_classes(band):
    def content(notes):
        return set(zip(notes.start, notes.end, notes.pitch % 12, strict=True))

    programs = set()
    for seed in range(12):
        source = compose(seed, KEYS[seed], 12, "classical").notes
        piece = arrange(source, seed, band)
        assert content(piece.notes.pitched()) == content(source)
        assert np.array_equal(piece.notes.pitch, arrange(source, seed, band).notes.pitch)
        assert band or not piece.notes.is_drum.any()
        programs |= set(piece.notes.program)
    assert len(programs) > 2


def test_the_top_line_leads_and_the_bass_doubles_the_lowest():
    notes = Notes.from_rows((bar, bar + 1, pitch, 80, 0, 0) for bar in range(8) for pitch in (48, 55, 64, 71))
    pieces = [arrange(notes, seed) for seed in range(6)]
    for roles, pitch_class in (((Role.VOICE, Role.LEAD), 11), ((Role.BASS,), 0)):
        heard = np.concatenate([piece.notes.pitch[np.isin(piece.roles, roles)] for piece in pieces])
        assert set(heard % 12) == {pitch_class}
