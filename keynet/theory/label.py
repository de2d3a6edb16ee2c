"""A label is the set of keys that it allows: one, 12 (mode only), 2 (tonic only) or none (no key).

It may also name the scale. Where it does not, every scale of its keys is allowed: D minor may be D Dorian.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from keynet.theory.key import KEYS, NO_KEY, TONIC_NAMES, Key, Mode
from keynet.theory.scale import ROOT_ONLY, UNSETTLED, Scale, scales_of


@dataclass(frozen=True)
class Label:
    """What is known of a piece's key.

    Attributes:
        keys: The keys that it may be in. With none, it has no key.
        scale: Its scale, where the label names one. `keys` then holds that scale's key.
        lacks: What its notes are known to lack, so that they settle no scale: any note beside the root and its
            fifth, or a degree that tells the key's scales apart.
    """

    keys: frozenset[Key]
    scale: Scale | None = None
    lacks: Literal["third", "degree"] | None = None

    @classmethod
    def of_scale(cls, scale: Scale) -> "Label":
        return cls(frozenset({scale.key}), scale)

    @classmethod
    def of_key(cls, key: Key | None) -> "Label":
        return cls(frozenset() if key is None else frozenset({key}))

    @classmethod
    def of_mode(cls, mode: Mode) -> "Label":
        return cls(frozenset(key for key in KEYS if key.mode == mode))

    @classmethod
    def of_tonic(cls, tonic: int) -> "Label":
        return cls(frozenset(key for key in KEYS if key.tonic == tonic))

    @property
    def key(self) -> Key | None:
        """The key, where the label names exactly one."""
        return next(iter(self.keys)) if len(self.keys) == 1 else None

    @property
    def mode(self) -> Mode | None:
        modes = {key.mode for key in self.keys}
        return modes.pop() if len(modes) == 1 else None

    @property
    def tonic(self) -> int | None:
        tonics = {key.tonic for key in self.keys}
        return tonics.pop() if len(tonics) == 1 else None

    @property
    def scales(self) -> frozenset[Scale]:
        """The scales that it allows."""
        return frozenset(
            [self.scale] if self.scale else [each for key in self.keys for each in scales_of(key)]
        )

    @property
    def scale_case(self) -> int | None:
        """The scale's place in `scales_of` its key, or `UNSETTLED` or `ROOT_ONLY`. None where it is not known."""
        if self.scale:
            return self.scale.index // 24
        return {"third": ROOT_ONLY, "degree": UNSETTLED, None: None}[self.lacks]

    @property
    def is_tonal(self) -> bool:
        return bool(self.keys)

    def transpose(self, semitones: int) -> "Label":
        return Label(
            frozenset(key.transpose(semitones) for key in self.keys),
            self.scale and self.scale.transpose(semitones),
            self.lacks,
        )

    def mask(self) -> np.ndarray:
        """(25,) bool: the allowed keys, then "no key"."""
        allowed = np.zeros(NO_KEY + 1, dtype=bool)
        allowed[[key.index for key in self.keys] or [NO_KEY]] = True
        return allowed

    def __str__(self) -> str:
        if not self.keys:
            return "X"
        if self.scale and self.scale.is_modal:
            return str(self.scale)
        if self.tonic is not None and self.mode is None:
            return f"{TONIC_NAMES[self.tonic]} ?"
        if self.mode is not None and len(self.keys) == 12:
            return self.mode
        return " / ".join(str(key) for key in KEYS if key in self.keys)
