"""From the scores of each moment to local keys: for a whole piece, and for music as it plays.

A change of key has a cost, and so has each second away from the home key. Both depend on how two keys are related. A
verse often leans to a close key with no change, while a song that does change nearly always goes to a distant one.
`web/src` has a port of this module.
"""

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from keynet.theory.key import KEYS, NO_KEY
from keynet.theory.timeline import TICKS_PER_SECOND, runs, smoothest_path

Sensitivity = Literal["low", "normal", "high"]
COST_FACTORS: dict[Sensitivity, float] = {"low": 2.0, "normal": 1.0, "high": 0.45}
SENSITIVITIES = tuple(COST_FACTORS)
_MOST_FOR_NO_KEY = 1.5  # nats a second, against any key, where there is sound
_CHANGES_FOR_SEVERAL_HOMES = 2  # most pieces have one home, so to have several costs as much as that
_SILENT = -100.0  # in silence, every key has a lower log-probability
_LIVE_COST = 1.0  # of a change in live music, in nat-seconds for each second that is heard
_LATEST_SECONDS, _CLEAR_LEAD, _ODDS_OF_TONALITY = 2.8, 1.1, 2.5
# A fifth away, or in the other mode, which borrowed chords suggest. Labelled songs seldom change to such a key.
_IS_CLOSE = np.array([[(a.tonic - b.tonic) % 12 in (5, 7) or a.mode != b.mode for b in KEYS] for a in KEYS])


class Prices(NamedTuple):
    """Each is a multiple of the cost of a change to a close key. By default every change costs just that."""

    distant_change: float = 1.0
    no_key_change: float = 1.0
    close_second: float = 0.0  # away from home, in a close key or in none
    distant_second: float = 0.0
    # A mix has several homes. With 0 as the price of a new one, the global key is the only home.
    home_change: float = 0.0
    home_second: float = 0.0  # at another home than the global key
    moves_boundaries: bool = False  # whether the price of a second away also says when a change comes

    def of_changes(self) -> np.ndarray:
        """(25, 25), from one class to another."""
        return _by_relation(1.0, self.distant_change, self.no_key_change)

    def of_seconds(self) -> np.ndarray:
        """(25, 25), for each home and class."""
        return _by_relation(self.close_second, self.distant_second, self.close_second)


EQUAL_PRICES = Prices()
ONE_HOME_PRICES = Prices(
    close_second=1 / 25, distant_second=1 / 25, moves_boundaries=True
)  # of models up to design 4
SONG_PRICES = Prices(0.6, 2.3, close_second=0.09, distant_second=0.033, home_change=1.5, home_second=0.027)


def decode_local_keys(
    log_probabilities: np.ndarray,
    change_cost: float,
    prices: Prices = EQUAL_PRICES,
    global_key: int | None = None,
) -> np.ndarray:
    """The class of each tick, from (ticks, 24 or 25) scores. `change_cost` is in nat-seconds.

    `global_key` is the class of the whole piece, which any prices but equal ones need.
    """
    if prices == EQUAL_PRICES or global_key is None:
        return smoothest_path(log_probabilities, change_cost)
    scores, is_silent = log_probabilities.astype(np.float64), _is_silent(log_probabilities)
    if global_key != NO_KEY:  # so that a break for the drums is no change
        most = scores[:, :NO_KEY].max(axis=1) + _MOST_FOR_NO_KEY
        scores[:, NO_KEY] = np.where(is_silent, scores[:, NO_KEY], np.minimum(scores[:, NO_KEY], most))
    homes = _homes(scores, change_cost, prices, global_key)
    drawn = scores - change_cost * prices.of_seconds()[homes]
    path = np.full(len(scores), NO_KEY)
    for first, last in runs(is_silent).tolist():
        if not is_silent[first]:  # to begin or to end costs nothing
            path[first:last] = smoothest_path(drawn[first:last], change_cost * prices.of_changes())
            if not prices.moves_boundaries:
                _place_boundaries(path[first:last], scores[first:last])
    if (homes == global_key).all() and global_key not in path:
        loss = drawn[np.arange(len(path)), path] - drawn[:, global_key]
        stretches = runs(np.where(is_silent, -1, path)).tolist()
        first, last = min(stretches, key=lambda run: loss[run[0] : run[1]].mean())
        path[first:last] = global_key
    return path


def follow_key(
    log_probabilities: np.ndarray,
    probabilities: np.ndarray,
    present: int,
    prices: Prices,
    seconds: float,
    sensitivity: Sensitivity,
) -> int:
    """The class to name now, of music as it plays: `decode_local_keys` with no look ahead.

    The (ticks, 25) scores and the (25,) probabilities are of the latest `seconds`, or of all that there is.
    `present` is the class named so far, and is the home. It gives way to the key of the last moments once a change
    to that key, at any tick, has paid off.
    """
    overall, change_cost = int(probabilities.argmax()), _LIVE_COST * seconds * COST_FACTORS[sensitivity]
    latest_ticks = round(TICKS_PER_SECOND * min(_LATEST_SECONDS, seconds / 2))
    if NO_KEY in (present, overall):  # all the latest sound decides this, so that a pause is no change
        ticks = np.count_nonzero(~_is_silent(log_probabilities))
        is_early = overall != NO_KEY and ticks < latest_ticks
        return (
            overall
            if probabilities[overall] > _ODDS_OF_TONALITY * probabilities[present] and not is_early
            else present
        )
    latest = log_probabilities[-latest_ticks:, :NO_KEY].mean(axis=0)
    second, best = np.argsort(latest)[-2:].tolist()
    away = 0.0 if best == overall else change_cost * prices.of_seconds()[present, best]
    gains = np.cumsum(
        (log_probabilities[:, best] - log_probabilities[:, present] - away)[::-1], dtype=np.float64
    )
    has_paid = gains.max() / TICKS_PER_SECOND > change_cost * prices.of_changes()[present, best]
    # Between two songs the scores lean to keys that fit both, none of which leads clearly.
    return best if has_paid and latest[best] - latest[second] >= _CLEAR_LEAD else present


def _by_relation(close: float, distant: float, no_key: float) -> np.ndarray:
    table = np.pad(np.where(_IS_CLOSE, close, distant), (0, 1), constant_values=no_key)
    np.fill_diagonal(table, 0)
    return table


def _is_silent(log_probabilities: np.ndarray) -> np.ndarray:
    return log_probabilities[:, :NO_KEY].max(axis=1) < _SILENT


def _homes(scores: np.ndarray, change_cost: float, prices: Prices, global_key: int) -> np.ndarray:
    """(ticks,) the keys that hold for long, found a second at a time. If there is only one, it is the global key."""
    if prices.home_change:
        by_second = np.add.reduceat(scores, np.arange(0, len(scores), TICKS_PER_SECOND))
        by_second[:, global_key] += TICKS_PER_SECOND * change_cost * prices.home_second
        homes = smoothest_path(by_second, change_cost * prices.home_change)
        gain = (by_second[np.arange(len(homes)), homes] - by_second[:, global_key]).sum() / TICKS_PER_SECOND
        changes = np.count_nonzero(np.diff(homes)) + _CHANGES_FOR_SEVERAL_HOMES
        if len(set(homes.tolist()) - {NO_KEY}) > 1 and gain > changes * change_cost * prices.home_change:
            return homes.repeat(TICKS_PER_SECOND)[: len(scores)]
    return np.full(len(scores), global_key)


def _place_boundaries(path: np.ndarray, scores: np.ndarray) -> None:
    """Move each change to where the scores alone put it, as the pull of home makes it late or early."""
    start = 0
    for (_, _), (_, end) in pairwise(runs(path).tolist()):
        before, after = path[start], path[end - 1]
        change = (
            start
            + 1
            + int(np.cumsum(scores[start : end - 1, before] - scores[start : end - 1, after]).argmax())
        )
        path[start:change], path[change:end] = before, after
        start = change
