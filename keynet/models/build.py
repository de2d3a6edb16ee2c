"""A model and its feature, from plain settings."""

from collections.abc import Mapping
from typing import Any

from keynet.errors import KeynetError
from keynet.models.base import TonalityModel
from keynet.registry import FEATURES, MODELS

_FEATURES_OF_KIND = {"chroma": "cqt, stft, cens or midi", "piano_roll": "midi"}


def build_model(model_settings: Mapping[str, Any], feature_settings: Mapping[str, Any]) -> TonalityModel:
    """Each mapping has a registered `name` and that class's keyword arguments."""
    kinds = MODELS.get(model_settings.get("name")).feature_kinds
    feature_settings = dict(feature_settings)
    if feature_settings.get("fold", False) is None:
        feature_settings["fold"] = "piano_roll" not in kinds
    feature = FEATURES.build(feature_settings)
    if feature.kind not in kinds:
        suitable = " or ".join(_FEATURES_OF_KIND.get(kind, kind) for kind in kinds)
        raise KeynetError(
            f"feature={feature_settings['name']} gives {feature.kind} frames, which do not suit "
            f"model={model_settings['name']}; use {suitable}"
        )
    model: TonalityModel = MODELS.build(model_settings, feature)
    model.config = {"model": dict(model_settings), "feature": feature_settings}
    return model
