"""`python -m web.test.write_vectors FILE` writes inputs and answers of each function that the page has a port of."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

import keynet
from keynet.inference.analysis import CERTAINLY_NO_KEY, softmax
from keynet.io.folders import _SYSTEM_NAMES, is_system_file
from keynet.theory import KEYS, NO_KEY
from keynet.theory.local_keys import (
    EQUAL_PRICES,
    ONE_HOME_PRICES,
    SONG_PRICES,
    Prices,
    decode_local_keys,
    follow_key,
)
from keynet.theory.scale import scales_of, spell_notes
from keynet.theory.timeline import TICKS_PER_SECOND, resample_scores

# All as numbers, as the graph gives them.
PRICES = [Prices(*map(float, prices)) for prices in (EQUAL_PRICES, ONE_HOME_PRICES, SONG_PRICES)]
# C major, its dominant, relative and parallel, two distant keys, and no key.
CLASSES = (0, 7, 21, 12, 2, 18, NO_KEY)


def random_scores(rng: np.random.Generator, longest_part: int) -> np.ndarray:
    """(ticks, 25) that favour six classes in turn, each more or less clearly, with up to two silences."""
    lengths = rng.integers(1, longest_part, 6)
    favoured, leads = (part.repeat(lengths) for part in (rng.choice(CLASSES, 6), rng.uniform(0.5, 6, 6)))
    scores = rng.normal(-6, rng.choice([0.3, 1]), (len(favoured), NO_KEY + 1))
    scores[np.arange(len(favoured)), favoured] += leads
    for start in rng.integers(-20, len(scores), rng.integers(3)):
        scores[max(start, 0) : start + 30] = CERTAINLY_NO_KEY
    return scores.round(6)  # any coarser, and paths would tie


def decoding_case(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    scores, cost = random_scores(rng, 120), float(rng.choice([0.5, 2, 6, 20]))
    # Prices that no model has, under which each of them matters.
    odd = Prices(*rng.uniform(0, [2, 2, 0.5, 0.5, 2, 0.5]).tolist(), 0.0)
    paths = [
        {"prices": prices, "globalKey": key, "path": decode_local_keys(scores, cost, prices, key).tolist()}
        for prices in (*PRICES, odd)
        for key in (0, (5, NO_KEY)[seed % 2])
    ]
    return {"scores": scores.tolist(), "cost": cost, "paths": paths}


def following_case(seed: int) -> dict[str, Any]:
    """A stream, and the class that is named after each second."""
    rng = np.random.default_rng(seed)
    scores, seconds, prices = random_scores(rng, 150), (20, 6, 3)[seed // 10], PRICES[seed % 3]
    scores[: rng.integers(30)] = CERTAINLY_NO_KEY
    present, moments = NO_KEY, []
    for last in range(TICKS_PER_SECOND, len(scores), TICKS_PER_SECOND):
        first = max(last - seconds * TICKS_PER_SECOND, 0)
        probabilities = softmax(scores[first:last].clip(-9).mean(axis=0))
        present = follow_key(scores[first:last], probabilities, present, prices, seconds, "normal")
        moments.append({"ticks": [first, last], "probabilities": probabilities.tolist(), "key": present})
    return {"scores": scores.tolist(), "seconds": seconds, "prices": prices, "moments": moments}


def resampling_case(start: float, period: float, seconds: float) -> dict[str, Any]:
    scores = np.random.default_rng(0).normal(size=(5, 2))
    ticks = resample_scores(scores, start + period * np.arange(len(scores)), seconds).tolist()
    return {"scores": scores.tolist(), "start": start, "period": period, "seconds": seconds, "ticks": ticks}


def matching_case(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    estimates, pair = [], []
    for probabilities in softmax(rng.normal(0, 3, (2, NO_KEY))).tolist():
        key, cents = int(np.argmax(probabilities)), rng.uniform(-50, 50)
        by_name = dict(zip(map(str, KEYS), probabilities, strict=True))
        estimates.append(keynet.Estimate(KEYS[key], probabilities[key], None, 1.0, cents, None, by_name))
        pair.append({"key": key, "probabilities": probabilities, "tuningCents": cents})
    return {"pair": pair, "match": keynet.match(*estimates)}


def vectors() -> dict[str, Any]:
    return {
        "keys": [
            {"name": str(key), "short": key.short, "camelot": key.camelot}
            | {"compatible": [other.index for other in key.compatible]}
            for key in KEYS
        ],
        "scales": [
            {"key": key.index, "scale": str(scale), "notes": spell_notes(*str(scale).split())}
            for key in KEYS
            for scale in scales_of(key)
        ],
        "systemFiles": {
            name: is_system_file(name)
            for name in (*_SYSTEM_NAMES, "@eaDir", "._a.mp3", ".Trash-1", ".keynet-a", "...Intro.mp3", ".5")
        },
        "decoding": [decoding_case(seed) for seed in range(40)],
        "following": [following_case(seed) for seed in range(30)],
        "resampling": [resampling_case(0.186, 0.557, 2.7), resampling_case(1.3, 0.557, 6.01)],
        "matching": [matching_case(seed) for seed in range(40)],
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(vectors()))
