"""`feature=encoder`: the hidden states of a frozen Hugging Face audio model, such as Whisper or wav2vec 2.0."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from keynet.errors import KeynetError, require_positive
from keynet.features.base import Feature
from keynet.features.hugging_face import TRUST_VARIABLE, frozen_network, pin_model
from keynet.registry import FEATURES

_HIGHEST_FRAME_RATE = 100


@FEATURES.register("encoder")
class Encoder(Feature):
    """The network is no part of this module, so checkpoints, optimisers and copies never hold its weights.

    Args:
        model: A name on the Hub, or a folder that `save_pretrained` wrote.
        layer: 0 is the input of the first transformer layer, and N the output of layer N. -1 is the last.
        revision: A branch, tag or commit on the Hub. `resolve` gives the commit, or a digest of the folder.
        frame_rate: Frames a second. Each is the mean of the hidden states in its time.
        chunk: Seconds that the network takes at once.
        trust_remote_code: Whether the model's own Python files may run. A checkpoint never stores this.
    """

    kind = "embedding"
    folded = False

    def __init__(
        self,
        model: str | None = None,
        layer: int = -1,
        revision: str | None = None,
        frame_rate: float = 5.0,
        chunk: float = 30.0,
        trust_remote_code: bool = False,
    ) -> None:
        super().__init__()
        if not model:
            raise KeynetError(
                "feature=encoder needs feature.model: a folder, or a name on the Hugging Face Hub"
            )
        require_positive(frame_rate=frame_rate, chunk=chunk)
        if not 1 / chunk <= frame_rate <= _HIGHEST_FRAME_RATE:
            raise KeynetError(
                f"feature.frame_rate is {frame_rate}; expected from one frame a chunk to {_HIGHEST_FRAME_RATE}"
            )
        self.pinned = pin_model(model, revision, trust_remote_code or os.environ.get(TRUST_VARIABLE) == model)
        config = self.pinned.load("AutoConfig")
        self.extractor = self.pinned.load("AutoFeatureExtractor")
        if not hasattr(config, "hidden_size") or not hasattr(config, "num_hidden_layers"):
            raise KeynetError(
                f"{model}: not a single stack of transformer layers, which feature=encoder needs"
            )
        layers = config.num_hidden_layers
        if not -layers - 1 <= layer <= layers:
            raise KeynetError(f"feature.layer is {layer}; {model} has the layers 0 to {layers}")
        self.layer, self.size = layer % (layers + 1), config.hidden_size
        self.sample_rate = self.extractor.sampling_rate
        self.hop = round(self.sample_rate / frame_rate)
        self.frame_rate = self.sample_rate / self.hop
        self.first_centre = 0.5 / self.frame_rate
        # Whisper takes exactly 30 s. The others fail on a few milliseconds.
        window = getattr(self.extractor, "n_samples", None)
        self.fewest_samples = window or self.sample_rate
        longest = min(round(chunk * self.sample_rate), window or math.inf)
        self.chunk_samples = max(1, int(longest // self.hop)) * self.hop
        if window and self.chunk_samples > window:
            raise KeynetError(f"feature.frame_rate is {frame_rate}; a frame is longer than {model} can take")

    def resolve(self, settings: dict[str, Any], files: Sequence[Path]) -> dict[str, Any]:
        stored = {name: value for name, value in settings.items() if name != "trust_remote_code"}
        return stored | {"model": self.pinned.name, "revision": self.pinned.revision, "layer": self.layer}

    @torch.no_grad()
    def forward(self, waveform: Tensor) -> Tensor:
        """(batch, samples) at `sample_rate` to (batch, frames, size). No gradient passes."""
        if torch.compiler.is_exporting() or torch.jit.is_tracing():
            raise KeynetError("a model on feature=encoder cannot be exported; use its checkpoint")
        # These networks draw random numbers even in evaluation, which would make a run depend on the cache.
        with torch.random.fork_rng(devices=[]):
            chunks = [self._encode(each) for each in waveform.split(self.chunk_samples, dim=-1)]
        return torch.cat(chunks, dim=1).to(waveform.dtype)

    def _encode(self, chunk: Tensor) -> Tensor:
        samples = chunk.shape[-1]
        padded = functional.pad(chunk, (0, max(0, self.fewest_samples - samples)))
        inputs = self.extractor(
            list(padded.float().cpu().numpy()), sampling_rate=self.sample_rate, return_tensors="pt"
        )
        network = frozen_network(self.pinned).to(chunk.device)
        states = network(**inputs.to(chunk.device), output_hidden_states=True).hidden_states[self.layer]
        if states.ndim != 3 or hasattr(self.extractor, "max_length"):
            raise KeynetError(
                f"{self.pinned.name}: its hidden states are image patches, not a sequence in time"
            )
        sounding = states[:, : math.ceil(states.shape[1] * samples / padded.shape[-1])]
        return functional.adaptive_avg_pool1d(sounding.mT, math.ceil(samples / self.hop)).mT
