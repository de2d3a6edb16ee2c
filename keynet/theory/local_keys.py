"""Local keys that agree with the piece's global key, its home.

The dearer a change of key is, the more the piece is taken to be a song that stays at home: a verse that leans to a
neighbouring key, or a break for the drums, is then no change.
"""

import numpy as np

from keynet.theory.key import NO_KEY
from keynet.theory.timeline import runs, smoothest_path

_OFF_KEY_PENALTY = 1 / 25  # what a second away from home costs, as a share of the cost of a change
_MOST_FOR_NO_KEY = 1.5  # nats a second, against any key, where there is sound
_SILENT = -100.0  # no key's log-probability is higher in silence


def path_around(home: int, log_probabilities: np.ndarray, smoothing: float) -> np.ndarray:
    """`smoothest_path` over (steps, 25), drawn to the class `home`, which it always visits."""
    scores = log_probabilities.astype(np.float64)
    if home != NO_KEY:
        best = scores[:, :NO_KEY].max(axis=1)
        capped = np.minimum(scores[:, NO_KEY], best + _MOST_FOR_NO_KEY)
        scores[:, NO_KEY] = np.where(best < _SILENT, scores[:, NO_KEY], capped)
    scores[:, home] += _OFF_KEY_PENALTY * smoothing
    path = smoothest_path(scores, smoothing)
    if home not in path:
        loss = scores[np.arange(len(path)), path] - scores[:, home]
        first, last = min(runs(path).tolist(), key=lambda run: loss[run[0] : run[1]].mean())
        path[first:last] = home
    return path
