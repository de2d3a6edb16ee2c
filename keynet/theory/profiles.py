"""Key profiles: the weight of each pitch class above the tonic, as (2, 12) for major and minor."""

import numpy as np

from keynet.errors import require_choice

SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10))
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


def harmonic_interval(harmonic: float) -> int:
    """Semitones from a fundamental up to its `harmonic`, rounded."""
    return round(12 * np.log2(harmonic))


def key_profiles(name: str, decay: float = 0.9) -> np.ndarray:
    """`harmonic` gives each scale note eight partials, each `decay` times as strong as the one below."""
    require_choice("the profile", name, PROFILE_NAMES)
    if name in _MEASURED:
        return np.array(_MEASURED[name])
    binary = np.array([np.isin(np.arange(12), scale) for scale in SCALES], dtype=float)
    if name == "binary":
        return binary
    return np.sum([decay**k * np.roll(binary, harmonic_interval(k + 1), axis=1) for k in range(8)], axis=0)
