"""Who plays what over a harmonic plan."""

import math

import numpy as np

from keynet.synth.chance import pick, weighted
from keynet.synth.score.band.grooves import BASS_LINES, COMPING
from keynet.synth.score.band.melody import tune
from keynet.synth.score.band.performance import DRUM_KITS, VOICE_PROGRAM, Part
from keynet.synth.score.band.rhythm_section import Event, bass_line, comping, drumming, riff
from keynet.synth.score.composition import Role
from keynet.synth.score.harmony.form import BarSpan
from keynet.synth.score.styles import PADS, Player, Style

_SECTIONS = "ABC"
_ACCOMPANIMENT = {Role.CHORDS, Role.SECOND_CHORDS, Role.PAD}
# The roles that a line-up leaves out: weight
_LINEUPS = {
    (): 78,
    (Role.DRUMS,): 6,
    (Role.DRUMS, Role.BASS, Role.SECOND_CHORDS, Role.PAD): 8,
    (Role.VOICE, Role.BACKING_VOICE, Role.LEAD): 3,
    (Role.SECOND_CHORDS, Role.PAD, Role.BACKING_VOICE): 4,
    tuple(sorted(_ACCOMPANIMENT)): 2,
}


def write_parts(
    rng: np.random.Generator, style: Style, spans: list[BarSpan], triple: bool, slow: bool
) -> list[Part]:
    parts = every_part(rng, style, spans, triple, slow)
    absent = weighted(rng, _LINEUPS)
    parts = [part for part in parts if part.role not in absent]
    return [_rest_sometimes(rng, part, spans) for part in parts]


def every_part(
    rng: np.random.Generator, style: Style, spans: list[BarSpan], triple: bool, slow: bool
) -> list[Part]:
    return _rhythm_section(rng, style, spans, triple) + _tunes(rng, style, spans, triple, slow)


def _rhythm_section(rng: np.random.Generator, style: Style, spans: list[BarSpan], triple: bool) -> list[Part]:
    lowest = int(rng.integers(28, 36))
    has_riff = rng.random() < style.riff
    if has_riff:
        steps = 6 if triple else pick(rng, (8, 8, 16))
        lines = {section: (riff(rng, steps), riff(rng, steps)) for section in _SECTIONS}
    else:
        stock = BASS_LINES["triple" if triple else pick(rng, style.bass_lines)].split()
        usual = pick(rng, stock)
        lines = {section: (usual, pick(rng, (usual, pick(rng, stock)))) for section in _SECTIONS}
    bass = bass_line(spans, lines, lowest + (0 if style.grooves else 7))
    parts = [Part(Role.BASS, pick(rng, style.basses), bass)]
    for role, chance in ((Role.CHORDS, 1.0), (Role.SECOND_CHORDS, 0.65)):
        player = pick(rng, style.players)
        if has_riff and role == Role.CHORDS and player.voicing in ("power", "guitar", "boogie"):
            above = (12, 19) if player.voicing == "power" else (12,)
            doubled = [(start, end, pitch + up, loud) for start, end, pitch, loud in bass for up in above]
            parts.append(Part(role, pick(rng, player.programs), doubled))
        elif rng.random() < chance:
            parts.append(_comp(rng, role, player, spans, triple))
    if rng.random() < style.pad:
        held = comping(spans, dict.fromkeys(_SECTIONS, "X"), "close", int(rng.integers(55, 68)))
        parts.append(Part(Role.PAD, pick(rng, PADS), held))
    if style.grooves:
        groove = "triple" if triple else pick(rng, style.grooves)
        beat = drumming(rng, groove, math.ceil(spans[-1].end), pick(rng, (0, 0, 0, 1, 2)))
        parts.append(Part(Role.DRUMS, pick(rng, DRUM_KITS), beat))
    return parts


def _comp(rng: np.random.Generator, role: Role, player: Player, spans: list[BarSpan], triple: bool) -> Part:
    def pattern() -> str:
        return pick(rng, COMPING["triple" if triple else pick(rng, player.comping)].split())

    usual = pattern()
    patterns = {section: pattern() if rng.random() < 0.4 else usual for section in _SECTIONS}
    lowest = int(rng.integers(52, 57 if player.voicing == "power" else 62))
    return Part(
        role,
        pick(rng, player.programs),
        comping(spans, patterns, player.voicing, lowest, pick(rng, (0.5, 0.75, 0.95, 0.95))),
    )


def _tunes(
    rng: np.random.Generator, style: Style, spans: list[BarSpan], triple: bool, slow: bool
) -> list[Part]:
    steps = (12 if triple else 16) // (1 if slow and rng.random() < 0.5 else 2)
    parts = []
    sung = rng.random() < style.voice
    if sung:
        notes = tune(rng, spans, steps, pick(rng, (47, 49, 51, 53, 56, 58)))
        parts.append(
            Part(Role.VOICE, VOICE_PROGRAM, [(note.start, note.end, note.pitch, 1.0) for note in notes])
        )
        if rng.random() < 0.4:
            second: list[Event] = [(note.start, note.end, note.harmony, 1.0) for note in notes]
            parts.append(Part(Role.BACKING_VOICE, VOICE_PROGRAM, second))
    if not sung or rng.random() < 0.4:
        notes = tune(rng, spans, steps, int(rng.integers(54, 65)), sparse=sung)
        line = [(note.start, note.end, note.pitch, 0.8 if sung else 1.0) for note in notes]
        parts.append(Part(Role.LEAD, pick(rng, style.leads), line))
    return parts


def _rest_sometimes(rng: np.random.Generator, part: Part, spans: list[BarSpan]) -> Part:
    """Any part but the main chords and the bass may sit a section out."""
    chance = {Role.CHORDS: 0.0, Role.BASS: 0.0, Role.DRUMS: 0.1, Role.VOICE: 0.12}.get(part.role, 0.35)
    if rng.random() >= chance:
        return part
    section = pick(rng, _SECTIONS)
    silent = {int(span.start) for span in spans if span.section == section}
    return part._replace(events=[event for event in part.events if int(event[0]) not in silent])
