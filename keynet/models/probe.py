"""`model=probe`: a small classifier on the mean of a frozen feature, to measure what that feature holds.

It has the form of the probes in MARBLE (Yuan et al., 2023): linear, or with one hidden layer. Beyond that, the mean
frame is standardised, so that one learning rate suits features of any scale. Of several layers of an encoder, it
learns a weighted mean.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.errors import KeynetError, require_choice, require_count, require_positive
from keynet.features.base import Feature
from keynet.models.base import TonalityModel
from keynet.models.layers.pooling import mean_frame
from keynet.registry import MODELS
from keynet.theory import tasks

_TASKS = {"key": tasks.KEY, "mode": tasks.MODE, "tonic": tasks.TONIC, "scale": tasks.SCALE}


@MODELS.register("probe")
class Probe(TonalityModel):
    """A linear classifier or a perceptron on a piece's mean frame.

    Args:
        feature: Of any of keynet's kinds.
        target: "key", "mode", "tonic" or "scale".
        hidden: Units in the hidden layer. With 0 there is none.
        dropout: The share of the last layer's inputs that training drops.
        learning_rate: Of the optimiser.
    """

    feature_kinds = ("embedding", "chroma", "spectrum", "pitchgram", "piano_roll")

    def __init__(
        self,
        feature: Feature,
        target: str = "key",
        hidden: int = 512,
        dropout: float = 0.2,
        learning_rate: float = 0.001,
    ) -> None:
        super().__init__(feature)
        require_choice("model.target", target, tuple(_TASKS))
        require_count(0, hidden=hidden)
        require_positive(learning_rate=learning_rate)
        if not 0 <= dropout < 1:
            raise KeynetError(f"model.dropout is {dropout!r}; expected a number from 0 to below 1")
        self.task, self.learning_rate = _TASKS[target], learning_rate
        self.condense_frames = _single_frame
        size = feature.size // feature.layer_count
        self.layer_logits = (
            nn.Parameter(torch.zeros(feature.layer_count)) if feature.layer_count > 1 else None
        )
        self.hidden = nn.Sequential(nn.Linear(size, hidden), nn.ReLU()) if hidden else nn.Identity()
        self.output = nn.Sequential(nn.Dropout(dropout), nn.Linear(hidden or size, len(self.task.classes)))

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        layers = mean_frame(frames, lengths).unflatten(-1, (self.feature.layer_count, -1))
        layers = functional.layer_norm(layers, layers.shape[-1:], eps=1e-12)
        mixed = layers[:, 0] if self.layer_logits is None else self.layer_logits.softmax(0) @ layers
        scores = self.output(self.hidden(mixed))
        return scores.unflatten(1, (-1, 12)) if self.task in (tasks.KEY, tasks.SCALE) else scores


def _single_frame(frames: Tensor, lengths: Tensor) -> Tensor:
    return mean_frame(frames, lengths)[:, None]
