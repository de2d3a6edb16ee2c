"""`feature=encoder`: the hidden states of a frozen Hugging Face audio model, such as Whisper or wav2vec 2.0."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from torch import Tensor, nn

from keynet.errors import KeynetError
from keynet.features.frozen_encoder import EncoderShape, FrozenEncoder
from keynet.features.hugging_face import TRUST_VARIABLE, frozen_network, pin_model
from keynet.registry import FEATURES


@FEATURES.register("encoder")
class Encoder(FrozenEncoder):
    """A model that transformers loads.

    Args:
        model: A name on the Hub, or a folder that `save_pretrained` wrote.
        layer: 0 is the input of the first transformer layer, and N the output of layer N. -1 is the last.
            A list, or "all", gives several side by side.
        revision: A branch, tag or commit on the Hub. `resolve` gives the commit, or a digest of the folder.
        frame_rate: Frames a second. Each is the mean of the hidden states in its time.
        chunk: Seconds that the network takes at once.
        trust_remote_code: Whether the model's own Python files may run. A checkpoint never stores this.
    """

    def __init__(
        self,
        model: str | None = None,
        layer: int | str | list[int] = -1,
        revision: str | None = None,
        frame_rate: float = 5.0,
        chunk: float = 30.0,
        trust_remote_code: bool = False,
    ) -> None:
        if not model:
            raise KeynetError(
                "feature=encoder needs feature.model: a folder, or a name on the Hugging Face Hub"
            )
        self.pinned = pin_model(model, revision, trust_remote_code or os.environ.get(TRUST_VARIABLE) == model)
        self.config = self.pinned.load("AutoConfig")
        self.extractor = self.pinned.load("AutoFeatureExtractor")
        if not hasattr(self.config, "hidden_size") or not hasattr(self.config, "num_hidden_layers"):
            raise KeynetError(
                f"{model}: not a single stack of transformer layers, which feature=encoder needs"
            )
        if hasattr(self.extractor, "max_length"):
            raise KeynetError(f"{model}: its hidden states are image patches, not a sequence in time")
        self.sample_rate = self.extractor.sampling_rate
        self.fixed_samples = getattr(self.extractor, "n_samples", None)
        super().__init__(layer, frame_rate, chunk)

    def resolve(self, settings: dict[str, Any], files: Sequence[Path]) -> dict[str, Any]:
        stored = {name: value for name, value in settings.items() if name != "trust_remote_code"}
        layer = self.chosen_layers if self.layer_count > 1 else self.chosen_layers[0]
        return stored | {"model": self.pinned.name, "revision": self.pinned.revision, "layer": layer}

    def load(self) -> nn.Module:
        return frozen_network(self.pinned)

    def hidden_states(self, network: nn.Module, waveform: Tensor) -> Sequence[Tensor]:
        inputs = self.extractor(
            list(waveform.cpu().numpy()), sampling_rate=self.sample_rate, return_tensors="pt"
        )
        stacks = (each for each in network.modules() if isinstance(each, nn.ModuleList))
        stack = next(
            (each for each in reversed(list(stacks)) if len(each) == self.config.num_hidden_layers), None
        )
        with self.recording(stack or ()) as recorded:
            output = network(**inputs.to(waveform.device), output_hidden_states=True)
        # Code that was written for transformers 4, as MERT's was, gets none from its inner modules.
        states = getattr(output, "hidden_states", None) or recorded
        if len(states) <= self.config.num_hidden_layers:
            raise KeynetError(
                f"{self.pinned.name}: its layers cannot be found; a FrozenEncoder of your own can name them"
            )
        return states

    def _shape(self) -> EncoderShape:
        """From the settings where they tell it, so that a run on cached frames need not load the weights."""
        config = self.config
        if self.fixed_samples and hasattr(config, "max_source_positions"):
            stride = self.fixed_samples / config.max_source_positions
        elif hasattr(config, "conv_stride"):
            stride = math.prod(config.conv_stride)
        else:
            return super()._shape()
        return EncoderShape(config.num_hidden_layers, config.hidden_size, self.sample_rate / stride)
