"""One perceptron a tonic, from Tanprasert, "Audio key identification using neural networks on pitch profile".

Each network says whether a piece's pitch profile is on its tonic, and the highest output wins. The paper's proposals
for later work are settings: 24 networks for the keys, and weights on the sections of a piece. Beyond the paper: a
cap on the steps, as the target error may be out of reach, and learning from all 12 transpositions.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.compute import distributed
from keynet.compute.precision import full_precision
from keynet.data.batching.batch import Batch
from keynet.errors import KeynetError, require_choice, require_count, require_positive
from keynet.features.base import Feature
from keynet.models.base import TonalityModel
from keynet.registry import MODELS
from keynet.theory import tasks

_TINY = 1e-12
_INITIAL_RANGE = 0.5


class Perceptrons(nn.Module):
    """(..., inputs) to (..., networks) logits. Each network has a sigmoid hidden layer of its own."""

    def __init__(self, networks: int, inputs: int, hidden: int) -> None:
        super().__init__()
        self.hidden_weight, self.hidden_bias, self.output_weight, self.output_bias = (
            nn.Parameter(torch.empty(networks, *shape).uniform_(-_INITIAL_RANGE, _INITIAL_RANGE))
            for shape in ((hidden, inputs), (hidden,), (hidden,), ())
        )

    def forward(self, inputs: Tensor) -> Tensor:
        hidden = (inputs @ self.hidden_weight.flatten(0, 1).T).unflatten(-1, self.hidden_bias.shape)
        return ((hidden + self.hidden_bias).sigmoid() * self.output_weight).sum(-1) + self.output_bias


def scale_to_unit_range(profiles: Tensor) -> Tensor:
    """(..., bins), shifted and scaled to run from 0 to 1. A flat profile gives zeros."""
    profiles = profiles - profiles.amin(-1, keepdim=True)
    return profiles / profiles.amax(-1, keepdim=True).clamp(min=_TINY)


@MODELS.register("tonic_mlp")
class TonicPerceptrons(TonalityModel):
    """A perceptron for each tonic or key. An example is one section of a piece in one transposition.

    Args:
        feature: Any chroma.
        target: "tonic" for 12 networks, or "key" for 24.
        hidden: Neurons in each network.
        sections: A weight for each equal part of a piece, from first to last.
        transpose: Whether to learn every piece in all 12 keys.
        hidden_rate: The hidden layer's learning rate, for one example.
        output_rate: The output layer's.
        momentum: Of the gradient descent.
        target_error: The mean squared error at which a network stops learning.
        step_size: About how many examples add up to one optimiser step.
        max_steps: Training ends after this many at the latest.
    """

    inspection = "pitch_profiles"
    sums_losses = True

    section_weights: Tensor
    learning: Tensor  # (networks,) whether each has yet to reach the target error

    def __init__(
        self,
        feature: Feature,
        target: str = "tonic",
        hidden: int = 5,
        sections: Sequence[float] = (1.0,),
        transpose: bool = True,
        hidden_rate: float = 0.05,
        output_rate: float = 0.02,
        momentum: float = 0.2,
        target_error: float = 0.005,
        step_size: int = 128,
        max_steps: int = 4000,
    ) -> None:
        super().__init__(feature)
        require_choice("model.target", target, ("tonic", "key"))
        require_count(hidden=hidden, step_size=step_size, max_steps=max_steps)
        require_positive(hidden_rate=hidden_rate, output_rate=output_rate, target_error=target_error)
        if not isinstance(momentum, int | float) or not 0 <= momentum < 1:
            raise KeynetError(f"model.momentum is {momentum!r}; expected a number from 0 to below 1")
        if not isinstance(sections, Sequence) or not sections:
            raise KeynetError(f"model.sections is {sections!r}; expected a list of weights, such as [2,1,2]")
        require_positive(**{f"model.sections[{index}]": weight for index, weight in enumerate(sections)})
        self.task = tasks.KEY if target == "key" else tasks.TONIC
        self.transpositions = 12 if transpose else 1
        self.hidden_rate, self.output_rate, self.momentum = hidden_rate, output_rate, momentum
        self.target_error, self.max_steps = target_error, max_steps
        self.default_batch_size = max(1, round(step_size / self.transpositions / len(sections)))
        self.condense_frames = self._section_sums
        self._epoch_examples: list[tuple[Tensor, Tensor, Tensor]] = []
        self.networks = Perceptrons(len(self.task.classes), feature.size, hidden)
        self.register_buffer("section_weights", torch.tensor(sections).float(), persistent=False)
        self.register_buffer(
            "learning", torch.ones(len(self.task.classes), dtype=torch.bool), persistent=False
        )

    def _section_sums(self, frames: Tensor, lengths: Tensor) -> Tensor:
        count = len(self.section_weights)
        section = (
            (2 * torch.arange(frames.shape[1], device=frames.device) + 1) * count // (2 * lengths[:, None])
        )
        members = section[:, None] == torch.arange(count, device=frames.device)[:, None]
        with full_precision(frames.device):
            return members.to(frames.dtype) @ frames

    def profiles(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """(batch, sections, bins): each section's mean frame, scaled to run from 0 to 1. Silence gives zeros."""
        return scale_to_unit_range(self._section_sums(frames, lengths))

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """The log of each network's output, averaged over the sections that are not silent."""
        profiles = self.profiles(frames, lengths)
        weights = self.section_weights * profiles.detach().amax(-1) + _TINY
        shares = weights / weights.sum(1, keepdim=True)
        scores = (functional.logsigmoid(self.networks(profiles)) + shares.log()[..., None]).logsumexp(1)
        return scores.unflatten(1, (2, 12)) if self.task is tasks.KEY else scores

    def loss(self, batch: Batch) -> Tensor:
        """Half the squared error of the networks that still learn, for a piece."""
        profiles, targets = self.profiles(batch.frames, batch.lengths), self.allowed_classes(batch.allowed)
        audible = profiles.detach().amax(-1) > 0
        if batch.counted:
            self._epoch_examples.append((profiles.detach(), targets, audible))
        return (self._errors(profiles, targets, audible) * self.learning).sum() / (2 * len(profiles))

    def _errors(self, profiles: Tensor, targets: Tensor, audible: Tensor) -> Tensor:
        """(networks,) squared errors, summed over the pieces, their audible sections, and the transpositions."""
        shifts = range(self.transpositions)
        inputs = torch.stack([self.feature.transpose(profiles, shift) for shift in shifts])
        by_tonic = targets.unflatten(1, (-1, 12)).to(profiles.dtype)
        wanted = torch.stack([by_tonic.roll(shift, dims=-1).flatten(1) for shift in shifts])[:, :, None]
        return ((self.networks(inputs).sigmoid() - wanted).square() * audible[..., None]).sum((0, 1, 2))

    def configure_optimizers(self) -> Any:
        networks = self.networks
        first = [*self.feature.parameters(), networks.hidden_weight, networks.hidden_bias]
        layers = [
            {"params": first, "lr": self.hidden_rate},
            {"params": [networks.output_weight, networks.output_bias], "lr": self.output_rate},
        ]
        return torch.optim.SGD(layers, momentum=self.momentum)

    def on_train_start(self) -> None:
        self._stop_if_done()  # a resumed run may be complete

    def on_train_batch_end(self, *_: Any) -> None:
        self._stop_if_done()

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        """A network stops after the first pass that leaves its mean squared error at or below the target."""
        totals = self.temperature.new_zeros(len(self.learning) + 1)
        if self._epoch_examples:
            profiles, targets, audible = map(torch.cat, zip(*self._epoch_examples, strict=True))
            totals = torch.cat(
                [self._errors(profiles, targets, audible), self.transpositions * audible.sum()[None]]
            )
        self._epoch_examples, totals = [], distributed.sum_across(totals)
        if not totals[-1]:
            raise KeynetError("model=tonic_mlp has nothing to learn from: every training piece is silent")
        self.learning &= totals[:-1] / totals[-1] > self.target_error
        for parameter in self.networks.parameters():
            # Or a network that has stopped would coast on.
            if (velocity := self.trainer.optimizers[0].state[parameter].get("momentum_buffer")) is not None:
                velocity[~self.learning] = 0
        self._stop_if_done()

    def _stop_if_done(self) -> None:
        if self.global_step >= self.max_steps or not self.learning.any():
            self.trainer.should_stop = True

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["learning"] = self.learning.cpu()

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if "learning" not in checkpoint:  # format 1, which was saved only when all had stopped
            checkpoint |= {"learning": torch.tensor(False), "optimizer_states": []}
        self.learning.copy_(checkpoint["learning"])
