"""The MIDI objects of other libraries, as files, so that they are played by the same rules."""

import io
from typing import Any

from keynet.errors import KeynetError
from keynet.io.files import describe_error

_PITCHED_CHANNELS = 15


def midi_contents(source: Any) -> bytearray | None:
    """The MIDI file of a `pretty_midi.PrettyMIDI` or a `mido.MidiFile`, or None for anything else."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    is_pretty = ("pretty_midi", "PrettyMIDI") in kinds
    if not is_pretty and ("mido", "MidiFile") not in kinds:
        return None
    file = io.BytesIO()
    try:
        (_to_mido(source) if is_pretty else source).save(file=file)
    except (ValueError, TypeError, OverflowError) as error:
        cause = describe_error(error)[:100]
        raise KeynetError(f"the {type(source).__name__} object is not valid MIDI: {cause}") from error
    return bytearray(file.getvalue())


def _to_mido(pretty: Any) -> Any:
    """pretty_midi uses channels again after 15 instruments, so one's volume or bend would reach another."""
    import mido  # pretty_midi depends on it

    pretty.write(written := io.BytesIO())
    midi = mido.MidiFile(file=io.BytesIO(written.getvalue()))
    for number, track in enumerate(midi.tracks[1:]):
        track.insert(0, mido.MetaMessage("midi_port", port=number // _PITCHED_CHANNELS % 256))
    return midi
