"""What each style plays, and on which General MIDI instruments."""

from typing import NamedTuple


class Player(NamedTuple):
    programs: tuple[int, ...]
    voicing: str  # close, open, guitar, power, boogie or rootless
    comping: tuple[str, ...]  # names in grooves.COMPING


_PIANO = Player((0, 0, 1, 2), "open", ("pulse", "pulse", "held", "arpeggio"))
_KEYS = Player((4, 5, 0, 16, 17), "close", ("pulse", "held", "stab"))
_ORGAN = Player((16, 17, 18), "close", ("held", "held", "backbeat"))
_STRUMMED = Player((25, 25, 24, 27), "guitar", ("strum",))
_PICKED = Player((24, 25, 27, 26), "guitar", ("arpeggio",))
_ELECTRIC = Player((27, 27, 26, 29), "guitar", ("strum", "backbeat", "pulse"))
_BOOGIE = Player((27, 29, 26, 0), "boogie", ("chug",))
_DRIVEN = Player((29, 30, 30), "power", ("chug",))
_CRUNCH = Player((29,), "guitar", ("chug", "strum", "held"))
_FUNKY = Player((27, 28, 7, 4), "close", ("stab",))
_HORNS = Player((61, 61, 62, 65), "close", ("stab", "held"))
_SKANK = Player((27, 0, 17, 28), "close", ("skank",))
_JAZZ = Player((0, 0, 26, 4, 11), "rootless", ("stab", "pulse", "held"))
_SYNTH = Player((81, 80, 90, 62, 50, 1), "close", ("stab", "arpeggio", "skank", "held"))
_BANJO = Player((105, 25, 110), "close", ("arpeggio", "backbeat"))
_CLASSICAL = Player((0, 0, 0, 6, 48, 24, 46), "open", ("alberti", "alberti", "arpeggio", "held"))
_WINDS = Player((48, 60, 71, 45), "close", ("held", "pulse"))

PADS = (48, 48, 49, 50, 52, 16, 18, 89, 21)


class Style(NamedTuple):
    share: float  # how often it is drawn; with 0, only when asked for by name
    major: dict[str, float]  # idioms and their weights
    minor: dict[str, float]
    tempo: tuple[float, float]
    players: tuple[Player, ...]
    bass_lines: tuple[str, ...]
    grooves: tuple[str, ...]
    basses: tuple[int, ...] = (33, 33, 34, 32, 35)
    leads: tuple[int, ...] = (27, 29, 26, 65, 66, 0, 22, 73, 56)
    in_major: float = 0.65  # this and all below are chances
    swing: float = 0.1
    triple: float = 0.05
    sevenths: float = 0.15
    voice: float = 0.85
    pad: float = 0.3
    riff: float = 0.0
    rap: float = 0.0


STYLES = {
    "pop": Style(
        16,
        {"pop": 6, "chromatic_pop": 3, "three_chord": 1},
        {"aeolian": 5, "harmonic": 3, "dorian": 1},
        (88, 150),
        (_PIANO, _STRUMMED, _STRUMMED, _ELECTRIC, _KEYS, _PICKED),
        ("pop", "pop", "driving", "two_beat"),
        ("rock",),
        in_major=0.7,
    ),
    "ballad": Style(
        10,
        {"pop": 6, "chromatic_pop": 3, "soul": 1},
        {"aeolian": 1, "harmonic": 1},
        (60, 96),
        (_PIANO, _PIANO, _PICKED, _STRUMMED, _KEYS),
        ("held", "pop"),
        ("soft", "soft", "rock"),
        leads=(0, 24, 40, 73, 65, 68),
        in_major=0.72,
        triple=0.22,
        sevenths=0.3,
        pad=0.6,
    ),
    "rock": Style(
        12,
        {"major_rock": 5, "pop": 3, "three_chord": 1},
        {"minor_rock": 4, "aeolian": 4, "dorian": 2},
        (84, 165),
        (_DRIVEN, _CRUNCH, _CRUNCH, _ELECTRIC, _STRUMMED, _ORGAN),
        ("driving", "pop"),
        ("rock",),
        leads=(29, 30, 27),
        sevenths=0.05,
        pad=0.15,
        riff=0.15,
    ),
    "rock_and_roll": Style(
        7,
        {"blues": 5, "three_chord": 3, "chromatic_pop": 2},
        {"harmonic": 2, "minor_blues": 1},
        (120, 185),
        (_BOOGIE, _ELECTRIC, _STRUMMED, _PIANO),
        ("boogie", "boogie", "two_beat", "pop"),
        ("rock", "train"),
        leads=(27, 26, 66, 0, 22),
        in_major=0.85,
        swing=0.45,
        triple=0.0,
        pad=0.05,
    ),
    "blues": Style(
        4,
        {"blues": 6, "dominant_vamp": 1},
        {"minor_blues": 5, "minor_loop": 1},
        (65, 140),
        (_BOOGIE, _ELECTRIC, _PIANO, _ORGAN, _PICKED),
        ("boogie", "walking"),
        ("rock", "swing"),
        leads=(27, 29, 22, 66),
        swing=0.8,
        triple=0.15,
        voice=0.65,
        pad=0.05,
        riff=0.15,
    ),
    "country": Style(
        8,
        {"three_chord": 6, "pop": 3, "chromatic_pop": 1},
        {"harmonic": 1, "aeolian": 1},
        (76, 170),
        (_STRUMMED, _STRUMMED, _PICKED, _BANJO, _PIANO),
        ("two_beat", "two_beat", "pop"),
        ("train", "soft"),
        leads=(110, 40, 27, 26, 22, 105),
        in_major=0.88,
        swing=0.3,
        triple=0.15,
        sevenths=0.04,
        pad=0.2,
    ),
    "soul": Style(
        7,
        {"soul": 5, "pop": 3, "chromatic_pop": 2},
        {"minor_loop": 2, "dorian": 2, "aeolian": 3, "jazz_minor": 1},
        (66, 132),
        (_PIANO, _KEYS, _ORGAN, _ELECTRIC, _HORNS),
        ("pop", "funk"),
        ("rock", "soft", "break"),
        triple=0.18,
        sevenths=0.45,
        pad=0.45,
    ),
    "funk": Style(
        7,
        {"soul": 4, "pop": 3, "dominant_vamp": 2},
        {"dorian": 4, "minor_loop": 3, "aeolian": 3, "harmonic": 1},
        (98, 132),
        (_FUNKY, _FUNKY, _KEYS, _HORNS, _PIANO),
        ("funk",),
        ("four", "four", "break"),
        basses=(33, 36, 34, 38),
        leads=(61, 48, 65, 81),
        in_major=0.42,
        swing=0.0,
        triple=0.0,
        sevenths=0.6,
        pad=0.55,
        riff=0.12,
    ),
    "reggae": Style(
        5,
        {"pop": 6, "three_chord": 2, "mixolydian": 1},
        {"aeolian": 4, "minor_loop": 4, "dorian": 1},
        (68, 150),
        (_SKANK,),
        ("reggae",),
        ("one_drop",),
        basses=(33, 35, 39),
        leads=(61, 57, 17, 28),
        swing=0.4,
        triple=0.0,
        sevenths=0.08,
        pad=0.1,
        rap=0.1,
    ),
    "metal": Style(
        7,
        {"major_rock": 3, "pop": 1},
        {"minor_rock": 6, "phrygian": 2, "aeolian": 2},
        (85, 190),
        (_DRIVEN,),
        ("driving",),
        ("metal", "rock"),
        basses=(34, 33),
        leads=(30, 29),
        in_major=0.2,
        swing=0.03,
        sevenths=0.0,
        voice=0.7,
        pad=0.08,
        riff=0.5,
        rap=0.12,
    ),
    "hip_hop": Style(
        8,
        {"soul": 3, "dominant_vamp": 1, "pop": 2},
        {"minor_loop": 6, "dorian": 2, "phrygian": 1, "harmonic": 1},
        (80, 110),
        (_KEYS, _PIANO, _FUNKY, _PICKED, _SYNTH),
        ("sub", "funk"),
        ("break",),
        basses=(39, 38, 33, 32),
        leads=(80, 0, 11, 45, 73),
        in_major=0.28,
        swing=0.0,
        triple=0.0,
        sevenths=0.4,
        voice=0.2,
        riff=0.3,
        rap=1.0,
    ),
    "jazz": Style(
        4,
        {"jazz_major": 6, "blues": 1},
        {"jazz_minor": 5, "minor_blues": 1, "dorian": 1},
        (70, 200),
        (_JAZZ,),
        ("walking", "walking", "two_beat"),
        ("swing",),
        basses=(32,),
        leads=(65, 66, 56, 59, 0, 26, 11, 71),
        swing=0.85,
        sevenths=0.9,
        voice=0.25,
        pad=0.1,
    ),
    "dance": Style(
        5,
        {"pop": 1},
        {"aeolian": 4, "minor_loop": 1},
        (112, 142),
        (_SYNTH, _SYNTH, _PIANO),
        ("offbeat", "sub"),
        ("four", "four", "break"),
        basses=(38, 39),
        leads=(80, 81, 84, 1),
        in_major=0.3,
        swing=0.0,
        triple=0.0,
        voice=0.55,
        pad=0.65,
        rap=0.08,
    ),
    "modal": Style(
        2,
        {"mixolydian": 4, "lydian": 1},
        {"dorian": 3, "phrygian": 1},
        (70, 140),
        (_PICKED, _STRUMMED, _KEYS, _SYNTH),
        ("held", "pop"),
        ("soft", "rock"),
        leads=(73, 104, 110, 27, 64),
        in_major=0.5,
        triple=0.15,
        voice=0.5,
        pad=0.55,
        riff=0.15,
    ),
    "classical": Style(
        4,
        {"classical_major": 1},
        {"classical_minor": 1},
        (60, 150),
        (_CLASSICAL, _CLASSICAL, _CLASSICAL, _WINDS),
        ("held",),
        (),
        basses=(42, 43, 0, 70),
        leads=(0, 0, 40, 40, 73, 68, 71),
        swing=0.0,
        triple=0.35,
        sevenths=0.0,
        voice=0.12,
        pad=0.15,
    ),
}
# These borrow the bands of the styles above for other harmony.
STYLES |= {
    "modal_song": STYLES["pop"]._replace(
        share=0,
        major={"pure_mixolydian": 3, "pure_lydian": 2},
        minor={"pure_dorian": 3, "pure_phrygian": 2},
        players=(_PIANO, _STRUMMED, _ELECTRIC, _KEYS, _PICKED, _SYNTH, _CRUNCH),
        bass_lines=("pop", "held", "driving", "funk", "sub"),
        grooves=("rock", "soft", "four", "break"),
        in_major=0.48,
        voice=0.55,
        pad=0.45,
    ),
    "blues_rock": STYLES["rock"]._replace(
        share=0,
        major={"blues_rock": 1},
        players=(_CRUNCH, _ELECTRIC, _ELECTRIC, _STRUMMED, _ORGAN, _PIANO, _BOOGIE),
        bass_lines=("driving", "pop", "boogie"),
        in_major=1.0,
        swing=0.25,
    ),
    "modern_pop": STYLES["dance"]._replace(
        share=0,
        major={"major_cycle": 1},
        minor={"minor_cycle": 1},
        tempo=(75, 135),
        players=(_SYNTH, _SYNTH, _PIANO, _KEYS, _PICKED, _STRUMMED),
        bass_lines=("held", "sub", "pop", "offbeat"),
        grooves=("four", "break", "soft", "rock"),
        in_major=0.35,
        voice=0.9,
    ),
}
