"""What transformers itself gives for a waveform, to compare feature=encoder with."""

import torch


@torch.no_grad()
def hidden_states(name, waveform, layer):
    """(samples,) at 16 kHz to (states, size). Whisper's states go on through its padding, to 30 s."""
    from transformers import AutoFeatureExtractor, AutoModel

    inputs = AutoFeatureExtractor.from_pretrained(name)(
        waveform.numpy(), sampling_rate=16_000, return_tensors="pt"
    )
    network = AutoModel.from_pretrained(name).eval()
    encoder = network.encoder if network.config.model_type == "whisper" else network
    return encoder(**inputs, output_hidden_states=True).hidden_states[layer][0]


def assert_pools(frames, states):
    """Each frame, at 5 a second, is the mean of ten states. The last state of wav2vec 2.0 may be missing."""
    whole = min(len(frames), len(states) // 10)
    expected = states[: 10 * whole].unflatten(0, (whole, 10)).mean(1)
    torch.testing.assert_close(frames[:whole], expected, atol=1e-3, rtol=1e-3)
