"""What a GM, GM2, GS or XG synthesiser is told of its 16 parts: which are drums or muted, and how each is tuned."""

from dataclasses import dataclass
from enum import Enum, auto

_PARTS, _DRUM_PART = 16, 9
_CENTRE, _FINE_CENTRE, _MASTER_TUNE_CENTRE = 64, 8192, 1024

_BANK, _DATA, _DATA_LOW, _INCREMENT, _DECREMENT, RESET_CONTROLLERS = 0, 6, 38, 96, 97, 121
_NRPN, _RPN_LOW, _RPN_HIGH = (98, 99), 100, 101
_VOLUME, _EXPRESSION = 7, 11
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _NULL = (0, 0), (0, 1), (0, 2), (127, 127)
_GM2_DRUMS, _GM2_MELODY, _XG_DRUMS = 120, 121, (126, 127)
_XG_EFFECTS = 64
# Woodblock, taiko, toms and the reverse cymbal, then the sound effects: their pitch does not follow the key.
_FIRST_UNPITCHED_PROGRAM = 115
_MUTED = 4 * 127  # volume times expression; the gain is its square, so this is 60 dB down

_NON_REAL_TIME, _REAL_TIME, _ROLAND, _YAMAHA = 0x7E, 0x7F, 0x41, 0x43
_GS_WRITE, _XG_MODEL = b"\x42\x12", b"\x4c"
_GS_PARTS = (9, *range(9), *range(10, 16))  # in the order of their addresses


class _Standard(Enum):
    GM = auto()
    GM2 = auto()
    GS = auto()
    XG = auto()


@dataclass
class _Part:
    channel: int  # that it listens to
    is_drum: bool
    bank: int | None = None  # takes effect at the next program change
    rpn: tuple[int, int] = _NULL
    is_rpn_chosen: bool = False  # more lately than an NRPN
    coarse: int = _CENTRE
    key_shift: int = _CENTRE
    fine: int = _FINE_CENTRE
    has_effects_bank: bool = False
    volume: int = 100
    expression: int = 127
    wheel: int = _FINE_CENTRE
    bend_range: int = 200  # cents


class Synthesiser:
    def __init__(self) -> None:
        self._reset(_Standard.GM)

    def is_drum(self, channel: int) -> bool:
        return self._part(channel).is_drum

    def is_unpitched(self, channel: int, program: int) -> bool:
        return program >= _FIRST_UNPITCHED_PROGRAM or self._part(channel).has_effects_bank

    def is_muted(self, channel: int) -> bool:
        part = self._part(channel)
        return part.volume * part.expression <= _MUTED

    def bend_cents(self, channel: int) -> float:
        part = self._part(channel)
        return (part.wheel / _FINE_CENTRE - 1) * part.bend_range

    def transposition(self, channel: int) -> tuple[int, float]:
        """The semitones and the cents by which a note on that channel sounds above what is written."""
        part = self._part(channel)
        semitones = part.coarse + part.key_shift + self._coarse + self._key_shift - 4 * _CENTRE
        tune = sum(nibble << 4 * place for place, nibble in enumerate(reversed(self._tune)))
        cents = (part.fine + self._fine - 2 * _FINE_CENTRE) * 100 / _FINE_CENTRE
        return semitones, cents + max(min((tune - _MASTER_TUNE_CENTRE) / 10, 100), -100)

    def control(self, channel: int, number: int, value: int) -> None:
        part = self._part(channel)
        if number == _BANK:
            part.bank = value
        elif number == _VOLUME:
            part.volume = value
        elif number == _EXPRESSION:
            part.expression = value
        elif number in (_RPN_HIGH, _RPN_LOW):
            part.rpn = (value, part.rpn[1]) if number == _RPN_HIGH else (part.rpn[0], value)
            part.is_rpn_chosen = True
        elif number in _NRPN:
            part.is_rpn_chosen = False
        elif number == RESET_CONTROLLERS:
            part.rpn, part.expression, part.wheel = _NULL, 127, _FINE_CENTRE
        elif part.is_rpn_chosen:
            _enter_data(part, number, value)

    def move_wheel(self, channel: int, position: int) -> None:
        self._part(channel).wheel = position

    def change_program(self, channel: int) -> None:
        self._take_bank(self._part(channel))

    def system_exclusive(self, message: bytes) -> None:
        """`message` lies between F0 and F7. Any device number is obeyed, and no checksum is looked at."""
        if len(message) < 4 or max(message) > 127:
            return
        maker, device, body = message[0], message[1], message[2:]
        if maker == _NON_REAL_TIME and body[0] == 9:
            self._reset(_Standard.GM2 if body[1] == 3 else _Standard.GM)
        elif maker == _REAL_TIME and body[:2] == b"\4\3" and len(body) >= 4:
            self._fine = body[3] << 7 | body[2]
        elif maker == _REAL_TIME and body[:2] == b"\4\4" and len(body) >= 4:
            self._coarse = body[3]
        elif maker == _ROLAND and body.startswith(_GS_WRITE):
            for offset, value in enumerate(body[5:-1] or body[5:]):
                self._set_gs(body[2], body[3], body[4] + offset, value)
        elif maker == _YAMAHA and body.startswith(_XG_MODEL) and device >> 4 in (0, 1):
            write = body[1:] if device >> 4 else body[3:-1]  # a bulk dump has a length and a checksum
            for offset, value in enumerate(write[3:]):
                self._set_xg(write[0], write[1], write[2] + offset, value)

    def _reset(self, standard: _Standard) -> None:
        self._standard = standard
        self._parts = [_Part(index, index == _DRUM_PART) for index in range(_PARTS)]
        self._coarse = self._key_shift = _CENTRE
        self._fine = _FINE_CENTRE
        self._tune = [0, _MASTER_TUNE_CENTRE >> 8, 0, 0]  # tenths of a cent, in four nibbles

    def _part(self, channel: int) -> _Part:
        own = self._parts[channel]
        return own if own.channel == channel else next((p for p in self._parts if p.channel == channel), own)

    def _take_bank(self, part: _Part) -> None:
        bank, part.bank = part.bank, None
        if bank is None or self._standard is _Standard.GS:
            return
        part.has_effects_bank = bank == _XG_EFFECTS and self._standard is _Standard.XG
        if bank == _GM2_DRUMS or (bank in _XG_DRUMS and self._standard is _Standard.XG):
            part.is_drum = True
        # Sequencers send bank 0 to every channel, and the tenth is still meant as drums.
        elif bank == _GM2_MELODY or part is not self._parts[_DRUM_PART]:
            part.is_drum = False

    def _assume(self, standard: _Standard) -> None:
        """A file with a maker's own messages is for that maker's standard, even if it never says so."""
        if self._standard is _Standard.GM:
            self._standard = standard

    def _set_gs(self, area: int, block: int, address: int, value: int) -> None:
        self._assume(_Standard.GS)
        if area in (0, 0x40) and (block, address) == (0, 0x7F):
            self._reset(_Standard.GM if value == 0x7F else _Standard.GS)
        elif (area, block) == (0x40, 0):
            self._set_system(address, value, key_shift_address=5)
        elif area == 0x40 and block >> 4 == 1:
            self._set_part(self._parts[_GS_PARTS[block & 15]], address, value, (0x02, 0x15, 0x16, 0x19))
        elif (area, block >> 4, address) == (0x40, 2, 0x10):
            self._parts[_GS_PARTS[block & 15]].bend_range = 100 * (value - _CENTRE)

    def _set_xg(self, area: int, block: int, address: int, value: int) -> None:
        self._assume(_Standard.XG)
        if (area, block) == (0, 0) and address in (0x7E, 0x7F):
            self._reset(_Standard.XG)
        elif (area, block) == (0, 0):
            self._set_system(address, value, key_shift_address=6)
        elif area == 8 and block < _PARTS:
            part = self._parts[block]
            if address == 1:
                part.bank = value
            elif address == 3:
                self._take_bank(part)
            elif address == 0x23:
                part.bend_range = 100 * (value - _CENTRE)
            self._set_part(part, address, value, (0x04, 0x07, 0x08, 0x0B))

    def _set_system(self, address: int, value: int, key_shift_address: int) -> None:
        if address < len(self._tune):
            self._tune[address] = value & 15
        elif address == key_shift_address:
            self._key_shift = value

    def _set_part(self, part: _Part, address: int, value: int, addresses: tuple[int, ...]) -> None:
        channel, mode, key_shift, volume = addresses
        if address == channel:
            part.channel = value
        elif address == mode:
            part.is_drum, part.bank = value > 0, None
        elif address == key_shift:
            part.key_shift = value
        elif address == volume:
            part.volume = value


def _enter_data(part: _Part, number: int, value: int) -> None:
    step = (number == _INCREMENT) - (number == _DECREMENT)
    if part.rpn == _BEND_RANGE:
        if number == _DATA:
            part.bend_range = 100 * value
        elif number == _DATA_LOW:
            part.bend_range = part.bend_range // 100 * 100 + min(value, 99)
    elif part.rpn == _COARSE_TUNING:
        part.coarse = value if number == _DATA else min(max(part.coarse + step, 0), 127)
    elif part.rpn == _FINE_TUNING:
        if number == _DATA:
            part.fine = value << 7
        elif number == _DATA_LOW:
            part.fine = part.fine & ~127 | value
        else:
            part.fine = min(max(part.fine + step, 0), 2 * _FINE_CENTRE - 1)
