"""One perceptron a tonic, from Tanprasert, "Audio key identification using neural networks on pitch profile".

Each network says whether a piece's pitch profile is on its tonic, and the highest output wins. The paper's proposals
for later work are settings: 24 networks for the keys, and weights on the sections of a piece. Beyond the paper: a
cap on the steps, as the target error may be out of reach, and learning from all 12 transpositions.

The paper's rates need thousands of passes, so the profiles are gathered once and the passes run in `solve`.
"""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from keynet.data.batch import Batch
from keynet.errors import KeynetError, require_choice, require_count, require_positive
from keynet.features.base import Feature
from keynet.models.layers.perceptrons import Backpropagation, Perceptrons
from keynet.models.solved import SolvedModel
from keynet.registry import MODELS
from keynet.theory import tasks

_TINY = 1e-12


@MODELS.register("tonic_mlp")
class TonicPerceptrons(SolvedModel):
    """`target` is `tonic` or `key`. `sections` has a weight for each equal part of a piece, from first to last."""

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
        self.backpropagation = Backpropagation(
            hidden_rate, output_rate, momentum, target_error, step_size, max_steps
        )
        self.networks = Perceptrons(len(self.task.classes), feature.size, hidden).requires_grad_(False)
        self.section_weights: Tensor
        self.register_buffer("section_weights", torch.tensor(sections).float(), persistent=False)

    def profiles(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """(batch, sections, bins): each section's mean frame, scaled to run from 0 to 1. Silence gives zeros."""
        count = len(self.section_weights)
        section = (
            (2 * torch.arange(frames.shape[1], device=frames.device) + 1) * count // (2 * lengths[:, None])
        )
        members = section[:, None] == torch.arange(count, device=frames.device)[:, None]
        totals = members.to(frames.dtype) @ frames
        totals = totals - totals.amin(-1, keepdim=True)
        return totals / totals.amax(-1, keepdim=True).clamp(min=_TINY)

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """The log of each network's output, averaged over the sections that are not silent."""
        profiles = self.profiles(frames, lengths)
        weights = self.section_weights * profiles.detach().amax(-1) + _TINY
        shares = weights / weights.sum(1, keepdim=True)
        scores = (functional.logsigmoid(self.networks(profiles)) + shares.log()[..., None]).logsumexp(1)
        return scores.unflatten(1, (2, 12)) if self.task is tasks.KEY else scores

    def rows(self, batch: Batch) -> list[dict[str, Tensor]]:
        heard = [piece[piece.amax(-1) > 0] for piece in self.profiles(batch.frames, batch.lengths)]
        return [
            {"profiles": piece, "targets": target.expand(len(piece), -1)}
            for piece, target in zip(heard, self.allowed_classes(batch.allowed), strict=True)
        ]

    def solve(self, gathered: dict[str, Tensor]) -> None:
        profiles, targets = gathered["profiles"].float(), gathered["targets"].float().unflatten(1, (-1, 12))
        if not len(profiles):
            raise KeynetError("model=tonic_mlp has nothing to learn from: every training piece is silent")
        shifts = range(self.transpositions)
        trained = self.backpropagation.fit(
            self.networks,
            torch.cat([self.feature.transpose(profiles, shift) for shift in shifts]),
            torch.cat([targets.roll(shift, dims=-1).flatten(1) for shift in shifts]),
            torch.Generator().manual_seed(torch.initial_seed()),
        )
        self.networks.load_state_dict(trained.state_dict())
