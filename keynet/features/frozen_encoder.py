"""The hidden states of any frozen network as frames. `feature=encoder` is this for Hugging Face models."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.errors import KeynetError, require_positive
from keynet.features.base import Feature

logger = logging.getLogger(__name__)

_HIGHEST_FRAME_RATE = 100
_TRIAL_SECONDS = 4


class EncoderShape(NamedTuple):
    last_layer: int
    size: int  # of one hidden state
    rate: float  # states a second


class FrozenEncoder(Feature):
    """Makes a feature of a network that takes waveforms. A subclass gives `sample_rate` and `load`.

    The network is no part of this module, so checkpoints, optimisers and copies never hold its weights.

    Args:
        layer: One layer, a list of them, or "all". Several lie side by side in a frame. -1 is the last.
        frame_rate: Frames a second. Each is the mean of the hidden states in its time.
        chunk: Seconds that the network takes at once.
    """

    kind = "embedding"
    folded = False
    fixed_samples: int | None = None  # for a network that takes just one length, as Whisper does

    def __init__(
        self, layer: int | str | list[int] = -1, frame_rate: float = 5.0, chunk: float = 30.0
    ) -> None:
        super().__init__()
        require_positive(frame_rate=frame_rate, chunk=chunk)
        if not 1 / chunk <= frame_rate <= _HIGHEST_FRAME_RATE:
            raise KeynetError(
                f"feature.frame_rate is {frame_rate}; expected from one frame a chunk to {_HIGHEST_FRAME_RATE}"
            )
        self.hop = round(self.sample_rate / frame_rate)
        self.frame_rate = self.sample_rate / self.hop
        self.first_centre = 0.5 / self.frame_rate
        if self.hop > (self.fixed_samples or math.inf):
            raise KeynetError(
                f"feature.frame_rate is {frame_rate}; a frame is longer than the encoder can take"
            )
        longest = min(round(chunk * self.sample_rate), self.fixed_samples or math.inf)
        self.chunk_samples = max(1, int(longest // self.hop)) * self.hop
        self._held = _Held()
        shape = self._shape()
        self.chosen_layers = _chosen_layers(layer, shape.last_layer)
        self.layer_count = len(self.chosen_layers)
        self.size = self.layer_count * shape.size
        if frame_rate > shape.rate + 1:  # a network may lose a state at either end
            logger.warning(
                "feature.frame_rate is %g, but the encoder has about %.0f states a second, so frames repeat",
                frame_rate,
                shape.rate,
            )

    def load(self) -> nn.Module:
        """The network with its weights. Each process calls this once."""
        raise NotImplementedError

    def hidden_states(self, network: nn.Module, waveform: Tensor) -> Sequence[Tensor]:
        """From (batch, samples) to (batch, states, size) for each layer.

        By default the network takes the waveform. It returns one such tensor, several, or an object that has them
        as `hidden_states`. If it does not give its layers, `recording` takes them from its parts.
        """
        output = network(waveform)
        return [output] if isinstance(output, Tensor) else getattr(output, "hidden_states", output)

    @staticmethod
    @contextmanager
    def recording(layers: Iterable[nn.Module]) -> Iterator[list[Tensor]]:
        """Gives a list that gains the input of the first of `layers`, and the output of each, as they run."""
        states: list[Tensor] = []

        def record_input(_: nn.Module, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> None:
            states.append(next(each for each in (*arguments, *keywords.values()) if torch.is_tensor(each)))

        def record_output(_: nn.Module, arguments: Any, output: Any) -> None:
            states.append(output if isinstance(output, Tensor) else output[0])

        with ExitStack() as hooks:
            for index, layer in enumerate(layers):
                if index == 0:
                    hooks.enter_context(layer.register_forward_pre_hook(record_input, with_kwargs=True))
                hooks.enter_context(layer.register_forward_hook(record_output))
            yield states

    @torch.no_grad()
    def forward(self, waveform: Tensor) -> Tensor:
        """(batch, samples) at `sample_rate` to (batch, frames, size). No gradient passes."""
        if torch.compiler.is_exporting() or torch.jit.is_tracing():
            raise KeynetError("a model on feature=encoder cannot be exported; use its checkpoint")
        chunks = [self._encode(each) for each in waveform.split(self.chunk_samples, dim=-1)]
        return torch.cat(chunks, dim=1).to(waveform.dtype)

    def _encode(self, chunk: Tensor) -> Tensor:
        samples = chunk.shape[-1]
        # Most networks fail on a few milliseconds.
        padded = functional.pad(chunk, (0, max(0, (self.fixed_samples or self.sample_rate) - samples)))
        layers = self._checked_states(padded)
        states = torch.cat([layers[index] for index in self.chosen_layers], dim=-1)
        # A product, as adaptive pooling would stretch the last chunk, and MPS pools only by whole factors.
        return _shares(samples, self.hop, padded.shape[-1], states.shape[1]).to(states) @ states

    def _checked_states(self, waveform: Tensor) -> Sequence[Tensor]:
        # Loading and running draw random numbers, which would make a run depend on the cache.
        with torch.random.fork_rng(devices=[]), torch.no_grad():
            if self._held.network is None:
                with torch.inference_mode(False):
                    self._held.network = self.load().eval().requires_grad_(False)
            states = self.hidden_states(self._held.network.to(waveform.device), waveform.float())
        shapes: list[tuple[int, ...]] = (
            [getattr(each, "shape", ()) for each in states] if isinstance(states, Sequence) else []
        )
        if len(set(shapes)) != 1 or len(shapes[0]) != 3 or shapes[0][0] != len(waveform):
            found = list(dict.fromkeys(map(tuple, shapes))) or type(states).__name__
            raise KeynetError(
                f"the hidden states of {type(self).__name__} are {found}; expected one (batch, states, size) for all"
            )
        return states

    def _shape(self) -> EncoderShape:
        samples = self.fixed_samples or _TRIAL_SECONDS * self.sample_rate
        states = self._checked_states(torch.zeros(1, samples))
        _, count, size = states[0].shape
        return EncoderShape(len(states) - 1, size, count * self.sample_rate / samples)


class _Held:
    """A network that copies share, and that another process loads for itself."""

    network: nn.Module | None = None

    def __deepcopy__(self, memo: object) -> "_Held":
        return self

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Held, ()


def _chosen_layers(layer: int | str | list[int], last: int) -> list[int]:
    given = list(range(last + 1)) if layer == "all" else layer if isinstance(layer, list) else [layer]
    chosen = [each % (last + 1) for each in given if isinstance(each, int) and -last - 1 <= each <= last]
    if not chosen or len(chosen) < len(given):
        raise KeynetError(
            f"feature.layer is {layer}; expected one of the layers 0 to {last}, a list of them, or all"
        )
    return sorted(set(chosen))


def _shares(samples: int, hop: int, padded_samples: int, states: int) -> Tensor:
    """(frames, states): how much of each frame's time each state fills. The states cover the padded samples."""
    frame_edges = torch.arange(0, samples + hop, hop, dtype=torch.float64).clamp(max=samples)[:, None]
    state_edges = torch.linspace(0, padded_samples, states + 1, dtype=torch.float64)
    overlaps = (frame_edges[1:].minimum(state_edges[1:]) - frame_edges[:-1].maximum(state_edges[:-1])).relu()
    return (overlaps / overlaps.sum(1, keepdim=True)).float()
