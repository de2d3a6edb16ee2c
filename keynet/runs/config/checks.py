"""The types and ranges of the two programs' own settings. Models, features and datasets check theirs."""

from collections.abc import Mapping
from typing import Any

from keynet.data.piece import SPLITS
from keynet.errors import KeynetError, require_choice, require_count, require_positive
from keynet.support.setting_types import require_type

_NAMES = str | list[str] | None
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("model", "feature", "dataset", "trainer", "augment"), dict),
    **dict.fromkeys(("test_dataset", "extra_dataset", "grid", "logger"), dict | None),
    **dict.fromkeys(("local", "cache", "calibrate", "augment.transpose", "augment.keep_ends"), bool),
    **dict.fromkeys(("exclude", "tonic_only", "plugins", "unlabelled"), _NAMES),
    **dict.fromkeys(("window", "detune", "valid_fraction", "init_share", "augment.stretch"), float),
    **dict.fromkeys(("smoothing", "augment.crop", "trainer.gradient_clip_val"), float | None),
    **dict.fromkeys(("trainer.limit_train_batches", "trainer.limit_val_batches"), float | None),
    **dict.fromkeys(("trainer.max_epochs", "trainer.max_steps"), int | None),
    **dict.fromkeys(("init", "ckpt"), str | None),
    "trainer.enable_progress_bar": bool | None,
    "trainer.max_time": str | dict | None,
    "resume": bool | str | None,
    "output_dir": str,
    "split_seed": int,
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
_POSITIVE_OR_ZERO = ("smoothing", "trainer.gradient_clip_val")
_RANGES = {"detune": (-50, 50), "init_share": (0, 1), "augment.stretch": (0.25, 4), "seed": (0, 2**32 - 1)}
# Weights in half precision would round away small updates, and could not be solved for.
_PRECISIONS = ("32-true", "64-true", "bf16-mixed", "16-mixed")
_SHORT_PRECISIONS = ("32", "64", "bf16", "16")


def check_settings(settings: Mapping[str, Any]) -> None:
    for name, value in _flat(settings).items():
        require_type(name, value, _TYPES.get(name, Any))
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
