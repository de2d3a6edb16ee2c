"""A model and its feature, from plain settings."""

import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from keynet.errors import KeynetError
from keynet.models.base import TonalityModel
from keynet.registry import FEATURES, MODELS

_FEATURES_OF_KIND = {
    "chroma": "cqt, stft, cens or midi",
    "piano_roll": "midi",
    "embedding": "encoder or precomputed",
}
_OPTIONAL_FEATURE_SETTINGS = ("power", "trainable", "ignore_hum", "follow_tuning", "chromas", "first_centre")


def build_model(
    model_settings: Mapping[str, Any], feature_settings: Mapping[str, Any], files: Sequence[Path] = ()
) -> TonalityModel:
    """Each mapping has a registered `name` and that class's keyword arguments.

    `files` are the dataset's, for a feature that takes some of its settings from them.
    """
    model_class = MODELS.get(model_settings.get("name"))
    kinds = model_class.feature_kinds
    feature_settings = {
        name: value for name, value in feature_settings.items() if not _goes_unsaid(feature_settings, name)
    }
    if feature_settings.get("fold", False) is None:
        feature_settings["fold"] = "piano_roll" not in kinds
    feature = FEATURES.build(feature_settings)
    feature_settings = feature.resolve(feature_settings, files)
    if feature.chromas > 1 and model_class.needs_one_chroma:
        if "chromas" not in feature_settings:
            raise KeynetError(
                f"model={model_settings['name']} takes one chroma vector, not {feature.chromas}"
            )
        summed = feature_settings | {"chromas": 1, "bins_per_octave": feature.bins_per_octave}
        return build_model(model_settings, summed)
    if feature.kind not in kinds:
        suitable = " or ".join(_FEATURES_OF_KIND.get(kind, kind) for kind in kinds)
        raise KeynetError(
            f"feature={feature_settings['name']} gives {feature.kind} frames, which do not suit "
            f"model={model_settings['name']}; use {suitable}"
        )
    model: TonalityModel = MODELS.build(model_settings, feature)
    model.config = {"model": dict(model_settings), "feature": feature_settings}
    return model


def defaults_of(entry: Any) -> dict[str, Any]:
    """The default of each keyword argument of a registered class, and of its bases."""
    constructors = [base.__init__ for base in getattr(entry, "__mro__", ())] or [entry]
    return {
        name: parameter.default
        for constructor in reversed(constructors)
        for name, parameter in inspect.signature(constructor).parameters.items()
        if parameter.default is not parameter.empty
    }


def _goes_unsaid(settings: Mapping[str, Any], name: str) -> bool:
    """At their defaults these key no cache, and a user's subclass need not take them to build on our configs."""
    if name not in _OPTIONAL_FEATURE_SETTINGS:
        return False
    defaults = defaults_of(FEATURES.get(settings.get("name")))
    return name in defaults and settings[name] == defaults[name]
