"""A key model cut into stages, each a function of one piece's tensors. docs/reference/formats.md lists them.

`model=keynet` has stages that a long piece can go through in chunks. Those of any other model take it whole.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from keynet.errors import UnreadableFileError
from keynet.features.midi import NoteRoll
from keynet.features.pitchgram import Pitchgram
from keynet.inference.export_format import ExportSettings, RunStage, StagedSettings, WholePieceSettings
from keynet.models.base import FrameModel, TonalityModel
from keynet.models.checkpoint import load_model
from keynet.models.keynet.model import Keynet
from keynet.models.keynet.network import Steps

# Equal to no fixed size, which a tracer could take them for.
_EXAMPLE_LENGTH, _EXAMPLE_FRAMES, _EXAMPLE_SAMPLES = 67, 331, 411_007
_SUMMED = ("spectra",)  # the fields of `Steps` of which only the sum counts
_LOCAL_METHODS = ("local_log_probabilities", "local_classes")
_SCORING_METHODS = ("forward", "steps", "class_scores", "probabilities", *_LOCAL_METHODS)


class Stage(NamedTuple):
    function: Callable[..., dict[str, Tensor]]
    examples: dict[str, Tensor]  # the inputs, whose first axes may have any length


def load_key_model(checkpoint: str | Path) -> TonalityModel:
    """The model of a checkpoint, which must tell keys or scales from audio or notes."""
    model = load_model(checkpoint).requires_grad_(False)
    name, feature = model.config["model"]["name"], model.config["feature"]["name"]
    if model.task.name not in ("key", "scale"):
        raise UnreadableFileError(
            checkpoint, f"not a key model: this model={name} tells {model.task.name} only"
        )
    if model.feature.read_frames is not None:
        raise UnreadableFileError(
            checkpoint, f"its feature={feature} reads stored frames, so the model cannot hear audio or MIDI"
        )
    return model


def has_stages(model: TonalityModel) -> bool:
    """Whether a piece can go through in chunks. A subclass that scores in its own way cannot."""
    return type(model.feature) in (Pitchgram, NoteRoll) and all(
        getattr(type(model), method, None) is getattr(Keynet, method) for method in _SCORING_METHODS
    )


def split_model(model: TonalityModel) -> tuple[ExportSettings, dict[str, Stage]]:
    """The stages by name, and what it takes to drive them."""
    feature = model.feature
    if isinstance(model, Keynet) and has_stages(model):
        return _split_keynet(model)
    settings = WholePieceSettings(
        feature.reads_notes,
        float(feature.frame_rate),
        feature.sample_rate,
        float(model.smoothing),
        float(model.window),
        "none" if own_local_method(model) else "frames" if isinstance(model, FrameModel) else "window",
        float(feature.first_centre),
    )
    return settings, _whole_piece_stages(model, settings)


def own_local_method(model: TonalityModel) -> str | None:
    """The method with which a model finds local keys in its own way. It works on arrays, so no trace can hold it."""
    return next(filter(model.overrides, _LOCAL_METHODS), None)


def run_in_torch(stages: dict[str, Stage]) -> RunStage:
    """A function that runs the stages on arrays, as onnxruntime runs those of an export."""

    @torch.inference_mode()
    def run(stage: str, *inputs: np.ndarray) -> dict[str, np.ndarray]:
        outputs = stages[stage].function(*map(torch.from_numpy, inputs))
        return {name: output.numpy() for name, output in outputs.items()}

    return run


def _split_keynet(model: Keynet) -> tuple[StagedSettings, dict[str, Stage]]:
    feature, network, stages = model.feature, model.network, _network_stages(model)
    pool_inputs = list(stages["pool"].examples)
    settings = StagedSettings(
        feature.reads_notes,
        float(feature.frame_rate),
        network.stride,
        network.context_frames,
        float(model.temperature),
        model.shortest_seconds,
        model.prices._asdict(),
        pool_inputs,
        [name for name in pool_inputs if name in _SUMMED],
    )
    if not isinstance(feature, Pitchgram):
        return settings, {"roll": _note_stage(model)} | stages
    settings = settings._replace(
        sample_rate=feature.sample_rate,
        hop=feature.transform.hop,
        context_hops=feature.transform.context_frames,
        statistics_context=feature.statistics_context,
    )
    return settings, _audio_stages(feature) | stages


def _audio_stages(feature: Pitchgram) -> dict[str, Stage]:
    def transform(samples: Tensor) -> dict[str, Tensor]:
        return {"magnitudes": feature.transform(samples.reshape(1, -1))[0]}

    def statistics(magnitudes: Tensor) -> dict[str, Tensor]:
        return {"statistics": feature.statistics(magnitudes[None])[0]}

    def adapt(statistics: Tensor) -> dict[str, Tensor]:
        corrections, cents = feature.adapt(statistics[None])
        frame_cents, _, is_music = corrections[0].unbind(-1)
        return {
            "corrections": corrections[0],
            "frame_cents": frame_cents,
            "is_music": is_music > 0,
            "tuning_cents": cents,
        }

    def finish(magnitudes: Tensor, corrections: Tensor) -> dict[str, Tensor]:
        return {"frames": feature.finish(magnitudes[None], corrections[None])[0]}

    magnitudes = {"magnitudes": torch.ones(_EXAMPLE_FRAMES, feature.size)}
    found = statistics(**magnitudes)
    return {
        "transform": Stage(transform, {"samples": torch.ones(_EXAMPLE_LENGTH, feature.transform.hop)}),
        "statistics": Stage(statistics, magnitudes),
        "adapt": Stage(adapt, found),
        "finish": Stage(finish, magnitudes | {"corrections": adapt(**found)["corrections"]}),
    }


def _note_stage(model: TonalityModel, rounds: bool = False) -> Stage:
    """`wanted` is any vector as long as the frames, whose number a graph cannot take from the notes."""
    feature = model.feature
    takes_length = type(feature).forward is NoteRoll.forward

    def roll(notes: Tensor, wanted: Tensor) -> dict[str, Tensor]:
        frames = feature(notes[None], wanted.shape[0]) if takes_length else feature(notes[None])
        return {"frames": _as_cached(model, frames[0]) if rounds else frames[0]}

    return Stage(roll, {"notes": torch.ones(_EXAMPLE_LENGTH, 3), "wanted": torch.ones(_EXAMPLE_FRAMES)})


def _network_stages(model: Keynet) -> dict[str, Stage]:
    network, size = model.network, model.feature.size
    frames = torch.ones(_EXAMPLE_LENGTH, network.stride, size)
    with torch.no_grad():
        example = network.encode(frames.reshape(1, -1, size))._asdict()
    names = [name for name, values in example.items() if values.numel() and name != "sharpened"]

    def encode(frames: Tensor) -> dict[str, Tensor]:
        steps = network.encode(_as_cached(model, frames).reshape(1, -1, size))
        by_name = {name: getattr(steps, name)[0] for name in names}
        return {"log_probabilities": steps.sharpened[0].log_softmax(-1)} | by_name

    def pool(*outputs: Tensor) -> dict[str, Tensor]:
        given = {name: output[None] for name, output in zip(names, outputs, strict=True)}
        steps = Steps(**dict.fromkeys(example, torch.empty(0)) | given)
        pooled = {"logits": network.pool(steps)[0], "change_cost": model.change_cost(steps)}
        if model.tells_scales:
            pooled["scale_cases"] = model.scale_cases(steps)[0].softmax(-1)
        return pooled

    return {
        "encode": Stage(encode, {"frames": frames}),
        "pool": Stage(pool, {name: example[name][0].contiguous() for name in names}),
    }


def _whole_piece_stages(model: TonalityModel, settings: WholePieceSettings) -> dict[str, Stage]:
    feature = model.feature

    def frames_of(samples: Tensor) -> dict[str, Tensor]:
        return {"frames": _as_cached(model, feature(samples[None])[0])}

    def classify(frames: Tensor) -> dict[str, Tensor]:
        lengths = torch.full((1,), frames.shape[0])
        return {"logits": model.class_scores(frames[None], lengths)[0] / model.temperature}

    def local(frames: Tensor) -> dict[str, Tensor]:
        assert isinstance(model, FrameModel)
        return {"logits": model.frame_scores(frames[None], torch.full((1,), frames.shape[0]))["key"][0]}

    from_samples = Stage(frames_of, {"samples": torch.ones(_EXAMPLE_SAMPLES)})
    example = {"frames": torch.ones(_EXAMPLE_FRAMES, feature.size)}
    return {
        "feature": _note_stage(model, rounds=True) if feature.reads_notes else from_samples,
        "classify": Stage(classify, example),
    } | ({"local": Stage(local, example)} if settings.local_keys == "frames" else {})


def _as_cached(model: TonalityModel, frames: Tensor) -> Tensor:
    """Rounded as in the feature cache, so that a near-tie falls as it does in evaluation."""
    return frames.to(model.feature.cache_dtype).float()
