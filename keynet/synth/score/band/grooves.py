"""One-bar patterns. A pattern's steps share the bar equally; `-` holds a note and `.` rests."""

from functools import cache
from typing import NamedTuple

# R the chord's bass note, 8 its octave, 3 5 the chord's third and fifth, L the fifth below, A a step from
# the next chord, and the rest fixed intervals above the root (see BASS_INTERVALS).
BASS_INTERVALS = {"h": 1, "2": 2, "m": 3, "4": 5, "t": 6, "s": 8, "6": 9, "7": 10, "u": -2}
BASS_LINES = {
    "held": "R R- R--R R--RR--- R-----R- R--R--R- R---5--- R-----RA",
    "pop": "R--RR--- R--RR-5- R--R5--5 R-RRR-RA R--5R--A R-3-5-3- R--35--- R.R.R.R. R--R8-5- R-.RL-.L",
    "driving": "RRRRRRRR RRRRRRRR RRRRRRRA R-RRR-RR RRRR R.RRR.RRR.RRR.RR R--R--R- RRRRRR5R",
    "two_beat": "R.L. R-L- R.5. R-5- R-LA R.L. R-3-5-L-",
    "boogie": "R356 R353 R3567653 RR335565 R--35-65 RRRRRRRR R-m35-65 R565 RR8875RR",
    "walking": "R35A R25A R53A R8 R5RA R23A R35A 875A",
    "funk": "R8R8R8R8 R..R..8.R..R.78. R-.R..5.7.8...5. R..R....R.m.4.5. R.R...uR..R.5.u. R.R.R.RA",
    "reggae": "R-.R5-3. ..RR3-5- R.RR..5.R-..L... RR.R.35. R--.R.3.5-..3.R. R-R.L-L.",
    "sub": "R-----R---R----- R--.....R.R..... R-.R..R......... R------- R..R..u.R-...... R--R--5-",
    "offbeat": ".R.R.R.R .RRR.RRR.RRR.RRR R..R..R.R..R..R. R8R8R8R8 RRRRRRRR",
    "triple": "R R-- R-5 R--5-- R--R-5 R-RR-A R35 R--L--",
}
RIFF_STEPS = "RRRRRRRR--..mm3445577u8hst"

# X the whole chord, x its upper notes, a digit one note of the voicing from the bottom.
COMPING = {
    "held": "X X X- XX X--X---- X-----X-",
    "pulse": "XXXX XxXx X-xX-xX- XxxxXxxx X--X--X- 0x0x 0-x-1-x- X--x-x--",
    "strum": "X-XxX-Xx X-Xx-xXx XxXxXxXx X-X-XxXx 0-Xx1-Xx X--xX-x-.xX-X-xx X-xxX-xx",
    "arpeggio": "01232123 01234321 02130213 0123 02324232 0123012301230123 0213-2-1 012-3-2-",
    "alberti": "02120212 0212021202120212 0x0x0x0x 0xxx 01230123 XXXX X-XX",
    "backbeat": ".x.x ..x...x. ..X...xx .X.X",
    "skank": ".x.x.x.x ..x...x...x...x. ..xx..xx ..x...x.",
    "stab": "X..X.... X.....X...X..... .x..x.x..x..x.x. ...X..X. X..x..x...x..x.. xx.xx.x.xx.xx.x. X--.-X..",
    "chug": "XXXXXXXX X-XXX-XX X--X--X- X X-.X-.X- X.XXX.XXX.XXX.XX XX X---X-XX 00X00X0X",
    "triple": "0xx X 012321 XxxXxx 012345 X-xX-x 0-x-x- XxxXxxXxxXxx 012123",
}

_KICK, _STICK, _SNARE, _CLAP, _HAT, _PEDAL, _OPEN, _RIDE, _TAMBOURINE = 36, 37, 38, 39, 42, 44, 46, 51, 54
# Each sound takes one of its patterns. X is loud and x soft.
DRUM_GROOVES = {
    "rock": {
        _KICK: "X.X. X...XX.. X..XX... X..X.X.. X.....X.X.X.....",
        _SNARE: ".X.X .X.X ..XX..X. ..X...X.",
        _HAT: "XxXxXxXx XXXX XxXxXxXx",
        _TAMBOURINE: ". . . .X.X xxXxxxXx",
        _RIDE: ". . . XxXxXxXx",
    },
    "soft": {_KICK: "X..xX... X... X.x.", _STICK: ".X.X ..X.", _SNARE: ". .x.x", _HAT: "xxxxxxxx xxxx"},
    "train": {_KICK: "X.X.", _SNARE: "xxXxxxXx .X.X ..Xx..Xx", _HAT: ".x.x xxxxxxxx"},
    "swing": {_RIDE: "X.XxX.Xx", _PEDAL: ".X.X", _SNARE: ". ...x.... .x....x.", _KICK: ". x... xxxx"},
    "four": {
        _KICK: "XXXX",
        _SNARE: ".X.X",
        _CLAP: ". .X.X",
        _OPEN: ".X.X.X.X .",
        _HAT: "XxxxXxxxXxxxXxxx x.x.x.x.",
    },
    "break": {
        _KICK: "X.....X...X..... X..X....X.X..... X......XX.X..... X.X.......X..X..",
        _SNARE: ".X.X ....X..x.x..X..x",
        _CLAP: ". .X.X",
        _HAT: "XxXxXxXx XxxxXxxxXxxxXxxx",
    },
    "one_drop": {_KICK: "..X. .X.X XXXX", _STICK: "..X. .X.X", _HAT: "xXxXxXxX x.Xxx.Xxx.Xxx.Xx"},
    "metal": {
        _KICK: "XXXXXXXX X.XXX.XXX.XXX.XX X..XX...",
        _SNARE: ".X.X .X.X.X.X ..X.",
        _OPEN: "XXXX XxXxXxXx",
        57: ". X.X.",
    },
    "triple": {_KICK: "X.. X....x", _SNARE: ".xx ...X..", _HAT: "XxxXxx xxx"},
}
TOMS = (50, 48, 47, 45, 43, 41)
PERCUSSION = (56, 60, 61, 62, 63, 64, 65, 66, 67, 68, 69, 70, 75, 76, 77)


class Hit(NamedTuple):
    start: float  # in bars
    end: float
    symbol: str


@cache
def hits(pattern: str) -> tuple[Hit, ...]:
    found = []
    for step, symbol in enumerate(pattern):
        if symbol not in "-.":
            after = len(pattern) - len(pattern[step + 1 :].lstrip("-"))
            found.append(Hit(step / len(pattern), after / len(pattern), symbol))
    return tuple(found)
