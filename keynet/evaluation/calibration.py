"""Making a model's confidence the probability that its answer is right."""

import numpy as np
from scipy.special import softmax

from keynet.evaluation.predict import Predictions
from keynet.evaluation.scoring import reference_class

_BINS = 10
_TEMPERATURES = np.geomspace(1e-3, 1e4, 561)


def fit_temperature(predictions: Predictions) -> float:
    """The divisor of the logits that best predicts which answers are right; 1 with no scored piece."""
    pairs = [(each.logits, reference_class(each, predictions.task)) for each in predictions.answers]
    pairs = [pair for pair in pairs if pair[1] is not None]
    if not pairs:
        return 1.0
    logits, targets = (np.array(column) for column in zip(*pairs, strict=True))
    # One imagined hit and one miss, so that a few pieces, all right, do not lead to certainty.
    right = ((logits.argmax(1) == targets) * len(pairs) + 1) / (len(pairs) + 2)

    def loss(temperature: float) -> float:
        confidences = softmax(logits / temperature, axis=1).max(1).clip(1e-9, 1 - 1e-9)
        return float(-(right * np.log(confidences) + (1 - right) * np.log1p(-confidences)).sum())

    return float(min(_TEMPERATURES, key=loss))


def calibration_error(confidences: np.ndarray, right: np.ndarray) -> float:
    """The expected calibration error, over ten bins of equal width."""
    bins = np.minimum((confidences * _BINS).astype(int), _BINS - 1)
    return float(np.abs(np.bincount(bins, weights=confidences - right)).sum() / len(right))
