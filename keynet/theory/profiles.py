"""Key profiles: the weight of each pitch class above the tonic, for major and minor or for all six scales."""

import numpy as np

from keynet.errors import require_choice
from keynet.theory.scale import DEGREES

PROFILE_NAMES = ("binary", "krumhansl", "temperley", "harmonic")

_MEASURED = {
    # Krumhansl and Kessler's probe-tone ratings (1982).
    "krumhansl": (
        (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88),
        (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17),
    ),
    # Temperley's revision of them (1999).
    "temperley": (
        (5.0, 2.0, 3.5, 2.0, 4.5, 4.0, 2.0, 4.5, 2.0, 3.5, 1.5, 4.0),
        (5.0, 2.0, 3.5, 4.5, 2.0, 4.0, 2.0, 4.5, 3.5, 2.0, 1.5, 4.0),
    ),
}


def key_profiles(name: str, decay: float = 0.9) -> np.ndarray:
    """(2, 12): the major and the minor profile. The arguments are those of `scale_profiles`."""
    return scale_profiles(name, decay)[:2]


def scale_profiles(name: str, decay: float = 0.9) -> np.ndarray:
    """(6, 12): a profile for each scale, in the order of `SCALE_NAMES`.

    Args:
        name: One of `PROFILE_NAMES`. Krumhansl's and Temperley's modal profiles are derived here, not measured.
        decay: For "harmonic", which gives each note eight partials: each is this share of the one below.
    """
    require_choice("the profile", name, PROFILE_NAMES)
    if name in _MEASURED:
        major, minor = _MEASURED[name]
        modal = [_modal(major if 4 in scale else minor, scale) for scale in list(DEGREES.values())[2:]]
        return np.array([major, minor, *modal])
    binary = np.array([np.isin(np.arange(12), scale) for scale in DEGREES.values()], dtype=float)
    if name == "binary":
        return binary
    partials = [decay**k * np.roll(binary, round(12 * np.log2(k + 1)), axis=1) for k in range(8)]
    return np.sum(partials, axis=0)


def _modal(profile: tuple[float, ...], scale: tuple[int, ...]) -> list[float]:
    """The 2nd, 4th, 6th and 7th degrees each have two forms. The form in the scale gets the greater weight."""
    weights = list(profile)
    for forms in ((1, 2), (5, 6), (8, 9), (10, 11)):
        for form in forms:
            weights[form] = (max if form in scale else min)(profile[each] for each in forms)
    return weights
