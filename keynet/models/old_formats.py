"""What keeps the checkpoints of earlier releases working. The rest of keynet sees only today's format."""

from typing import Any

from keynet.models.base import TonalityModel
from keynet.support.setting_types import keyword_annotations


def upgrade(content: dict[str, Any]) -> None:
    """Add to a checkpoint's content what its release did not yet write."""
    model = content["keynet"].get("model")
    if isinstance(model, dict) and model.get("name") == "keynet" and model.get("design") is None:
        model["design"] = 1 if content["keynet"]["format"] < 2 else 2
    content["keynet"].setdefault("decoding", {"window": None, "change_costs": {}})  # since format 3
    if "random_state" in content:  # format 1 has the first process's, of the CPU
        content["random_states"] = [{"cpu": content.pop("random_state")}]


def with_design(settings: dict[str, Any], kind: type[TonalityModel], design: int | None) -> dict[str, Any]:
    """A model's settings, with this `design` where its class takes one and they leave it open.

    An open design means the latest, so a checkpoint must name its own, and so must a run that starts from one.
    """
    is_open = settings.get("design") is None and "design" in (keyword_annotations(kind) or ())
    return settings | {"design": design} if is_open and design is not None else settings
