"""What sets the designs of `model=keynet` apart. New models have the last; the others are for stored ones."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.models.keynet.spectra import PARTIALS, in_steps
from keynet.models.keynet.stems import REGISTER_CHANNELS, with_outer_voices
from keynet.theory.local_keys import EQUAL_PRICES, ONE_HOME_PRICES, SONG_PRICES, Prices


class Design(NamedTuple):
    shortest_seconds: float  # less sound than this has no key
    # Nat-seconds in music that rarely changes key, for audio and for notes, whose scores are bolder.
    song_change_costs: tuple[float, float] = (50.0, 50.0)
    prices: Prices = ONE_HOME_PRICES
    estimates_change_rate: bool = True  # without it, a change of key has a fixed cost
    hears_mean_spectrum: bool = True
    tells_scales: bool = False
    weighs_ends_of_audio: bool = False
    corrects_audio: bool = False  # with heads for changes of key, and for a narrow band


DESIGNS = {
    1: Design(1.5, prices=EQUAL_PRICES, estimates_change_rate=False, hears_mean_spectrum=False),
    2: Design(0.5, hears_mean_spectrum=False),
    3: Design(0.5),
    4: Design(0.15, (70.0, 70.0), tells_scales=True, weighs_ends_of_audio=True),
    5: Design(
        0.15, (30.0, 60.0), SONG_PRICES, tells_scales=True, weighs_ends_of_audio=True, corrects_audio=True
    ),
}


def rename_stored_parameters(network: nn.Module, state: dict[str, Any], prefix: str, *_: Any) -> None:
    """A hook before `load_state_dict`: earlier releases stored two heads under other names."""
    for stored, head in ((f"{prefix}judge.", "spectrum_head"), (f"{prefix}pace.", "rate_head")):
        for name in [name for name in state if name.startswith(stored)]:
            state[f"{prefix}{head}.{name.removeprefix(stored)}"] = state.pop(name)


class FrameStem(nn.Module):
    """The audio stem of designs 1 and 2. A pitchgram, (batch, frames, 3 * pitches), to (batch, steps, 12, channels)."""

    stride = 3

    def __init__(self, size: int, width: int) -> None:
        super().__init__()
        self.pitches = size // 3
        self.channels = width + 2 * REGISTER_CHANNELS
        self.partials = nn.Linear(3 * len(PARTIALS), width)
        self.course = nn.Linear(self.stride * width, width)
        self.salience = nn.Linear(width, 2)

    def forward(self, frames: Tensor) -> Tensor:
        reach = max(map(abs, PARTIALS))
        padded = functional.pad(frames, (3 * reach, 3 * reach)).unflatten(-1, (-1, 3))
        # Pitches go before the frames of a step, so that a step's frames lie side by side for `course`.
        by_pitch = in_steps(padded, self.stride).permute(0, 1, 4, 3, 2).flatten(3)
        span = self.pitches * self.stride
        starts = [(reach + tap) * self.stride for tap in PARTIALS]
        taps = torch.cat([by_pitch[..., start : start + span] for start in starts], dim=2)
        partials = self.partials(taps.transpose(2, 3)).relu()
        notes = self.course(partials.unflatten(2, (-1, self.stride)).flatten(3)).relu()
        loudness = in_steps(frames, self.stride).mean(2).unflatten(-1, (-1, 3))[..., 1:2]
        return with_outer_voices(notes, self.salience(notes), loudness)
