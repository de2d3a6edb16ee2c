"""A `keynet` model cut into stages that a long piece can go through in chunks. They hold one piece: no batch axis.

| stage | from | to |
| --- | --- | --- |
| `transform` | samples (frames, hop) | magnitudes (frames, size) |
| `statistics` | magnitudes | statistics, which add up over chunks |
| `finish` | magnitudes, the piece's statistics | frames (frames, size), tuning in cents |
| `roll`, in place of those three | notes (notes, 3), any vector as long as the frames wanted | frames |
| `encode` | frames (steps, stride, size) | local log-probabilities (steps, 25), then what `pool` takes |
| `pool` | the rest of `encode`'s outputs, joined | logits (25,), and from format 2 on the cost of a change of key |

Of `encode`'s outputs after the sixth, `pool` needs only the sum over the steps, so a chunk's rows may be added up.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from keynet.features.midi import NoteRoll
from keynet.features.pitchgram import Pitchgram
from keynet.inference.export_format import Settings
from keynet.models.base import TonalityModel
from keynet.models.keynet.model import Keynet
from keynet.models.keynet.network import Steps

_EXAMPLE_LENGTH = 67  # equal to no fixed size, which a tracer could take it for


class Stage(NamedTuple):
    function: Callable[..., tuple[Tensor, ...]]
    examples: dict[str, Tensor]  # the first axis of each, `statistics` apart, may have any length


def has_stages(model: TonalityModel) -> bool:
    """Not for a subclass, which may compute something else."""
    return type(model) is Keynet and type(model.feature) in (Pitchgram, NoteRoll)


def split_model(model: TonalityModel) -> tuple[Settings, dict[str, Stage]]:
    assert isinstance(model, Keynet)
    feature, network = model.feature, model.network
    settings = Settings(
        feature.reads_notes,
        float(feature.frame_rate),
        network.stride,
        network.context_frames,
        float(model.temperature),
        float(model.smoothing),
        shortest_seconds=model.shortest_seconds,
        keeps_home=model.design > 1,
    )
    if isinstance(feature, Pitchgram):
        transform = feature.transform
        settings = settings._replace(
            sample_rate=feature.sample_rate, hop=transform.hop, context_hops=transform.context_frames
        )
        front_end = _audio_stages(feature)
    else:
        assert isinstance(feature, NoteRoll)
        front_end = _note_stages(feature)
    return settings, front_end | _network_stages(model)


def _audio_stages(feature: Pitchgram) -> dict[str, Stage]:
    def transform(samples: Tensor) -> tuple[Tensor]:
        return (feature.transform(samples.reshape(1, -1))[0],)

    def statistics(magnitudes: Tensor) -> tuple[Tensor]:
        return (feature.statistics(magnitudes[None])[0],)

    def finish(magnitudes: Tensor, statistics: Tensor) -> tuple[Tensor, Tensor]:
        return feature.finish(magnitudes[None], statistics[None])[0], feature.tuning(statistics[None])

    magnitudes = torch.ones(_EXAMPLE_LENGTH, feature.size)
    return {
        "transform": Stage(transform, {"samples": torch.ones(_EXAMPLE_LENGTH, feature.transform.hop)}),
        "statistics": Stage(statistics, {"magnitudes": magnitudes}),
        "finish": Stage(finish, {"magnitudes": magnitudes, "statistics": statistics(magnitudes)[0]}),
    }


def _note_stages(feature: NoteRoll) -> dict[str, Stage]:
    def roll(notes: Tensor, wanted: Tensor) -> tuple[Tensor]:
        return (feature(notes[None], wanted.shape[0])[0],)

    examples = {"notes": torch.ones(_EXAMPLE_LENGTH + 4, 3), "wanted": torch.ones(_EXAMPLE_LENGTH)}
    return {"roll": Stage(roll, examples)}


def _network_stages(model: Keynet) -> dict[str, Stage]:
    network, size, cache_dtype = model.network, model.feature.size, model.feature.cache_dtype
    names = [name for name in Steps._fields if name != "spectra" or network.judge]

    def encode(frames: Tensor) -> tuple[Tensor, ...]:
        # Rounded as in the feature cache, so that a near-tie falls as it does in evaluation.
        steps = network.encode(frames.to(cache_dtype).float().reshape(1, -1, size))
        return steps.local[0].log_softmax(-1), *(getattr(steps, name)[0] for name in names)

    def pool(*outputs: Tensor) -> tuple[Tensor, Tensor]:
        given = {name: output[None] for name, output in zip(names, outputs, strict=True)}
        steps = Steps(**{"spectra": torch.empty(0)} | given)
        return network.pool(steps)[0], model.cost_of_change(steps)

    frames = torch.ones(_EXAMPLE_LENGTH, network.stride, size)
    with torch.no_grad():
        steps = {name: part.contiguous() for name, part in zip(names, encode(frames)[1:], strict=True)}
    return {"encode": Stage(encode, {"frames": frames}), "pool": Stage(pool, steps)}
