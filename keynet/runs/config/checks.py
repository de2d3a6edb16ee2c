"""The ranges of the two programs' own settings. Models, features and datasets check theirs."""

from collections.abc import Mapping
from typing import Any

from keynet.data.piece import SPLITS
from keynet.errors import KeynetError, require_choice, require_count, require_positive
from keynet.support.setting_types import require_type

_TRAINER_TYPES: dict[str, Any] = {
    "trainer.gradient_clip_val": float | None,
    "trainer.limit_train_batches": float | None,
    "trainer.limit_val_batches": float | None,
    "trainer.max_epochs": int | None,
    "trainer.max_steps": int | None,
    "trainer.max_time": str | dict | None,
    "trainer.enable_progress_bar": bool | None,
}
_LEAST_COUNTS = {"seed": 0, "extra_per_epoch": 0, "augment.waveform_copies": 0}
_LEAST_OPTIONAL_COUNTS = {
    "workers": 0,
    "batch_size": 1,
    "unlabelled_per_epoch": 1,
    "folds": 2,
    "trainer.accumulate_grad_batches": 1,
    "trainer.check_val_every_n_epoch": 1,
}
_POSITIVE = ("window", "augment.crop", "trainer.limit_train_batches")
_POSITIVE_OR_ZERO = ("smoothing", "local_weight", "trainer.gradient_clip_val")
_RANGES = {"detune": (-50, 50), "init_share": (0, 1), "augment.stretch": (0.25, 4), "seed": (0, 2**32 - 1)}
# Weights in half precision would round away small updates, and could not be solved for.
_PRECISIONS = ("32-true", "64-true", "bf16-mixed", "16-mixed")
_SHORT_PRECISIONS = ("32", "64", "bf16", "16")


def check_ranges(settings: Mapping[str, Any]) -> None:
    for name, value in _flat(settings).items():
        require_type(name, value, _TRAINER_TYPES.get(name, Any))
        if name in _LEAST_COUNTS:
            require_count(_LEAST_COUNTS[name], **{name: value})
        if value is None:
            continue
        if name in _LEAST_OPTIONAL_COUNTS:
            require_count(_LEAST_OPTIONAL_COUNTS[name], **{name: value})
        if name in _POSITIVE or (name in _POSITIVE_OR_ZERO and value):
            require_positive(**{name: value})
        if name in _RANGES and not _RANGES[name][0] <= value <= _RANGES[name][1]:
            raise KeynetError(
                "{} is {!r}; expected a number from {} to {}".format(name, value, *_RANGES[name])
            )
        if name == "split":
            require_choice(name, value, (*SPLITS, "all"))
        if name == "trainer.precision" and str(value) not in _SHORT_PRECISIONS:
            require_choice(name, value, _PRECISIONS)
    if settings.get("init_share") and not settings.get("init"):
        raise KeynetError("init_share keeps a share of the weights of init=, which is not given")


def _flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat = dict(settings)
    for section in ("augment", "trainer"):
        if isinstance(settings.get(section), dict):
            flat |= {f"{section}.{name}": value for name, value in settings[section].items()}
    return flat
