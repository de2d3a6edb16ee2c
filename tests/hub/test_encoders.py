"""feature=encoder on real models, which `make test-hub` downloads from the Hugging Face Hub."""

import re

import pytest
import torch

from keynet.features.encoder import Encoder
from keynet.models.checkpoint import load_model
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS
from tests.encoders import assert_pools, hidden_states
from tests.running import train

WHISPER, WAV2VEC = "openai/whisper-tiny", "facebook/wav2vec2-base-960h"


def require_download(name):
    from huggingface_hub import hf_hub_download

    try:
        for file in ("config.json", "preprocessor_config.json", "model.safetensors"):
            hf_hub_download(name, file)
    except Exception as error:
        pytest.skip(f"the Hub did not give {name}: {type(error).__name__}: {str(error).splitlines()[0]}")


@pytest.mark.parametrize(("name", "samples", "size"), [(WHISPER, 64_000, 384), (WAV2VEC, 64_080, 768)])
def test_frames_are_means_of_the_published_models_hidden_states(name, samples, size):
    require_download(name)
    music = torch.from_numpy(render(compose(0, KEYS[2], 8, "ballad").notes, 16_000)[:samples])
    frames = Encoder(name, layer=2, frame_rate=16_000 / (samples / 20))(music[None])[0]
    assert frames.shape == (20, size)
    assert_pools(frames, hidden_states(name, music, 2))


def test_a_probe_on_whisper_learns_and_its_checkpoint_pins_the_commit(tmp_path):
    require_download(WHISPER)
    feature = ("feature=encoder", f"feature.model={WHISPER}", "feature.layer=1")
    pieces = ("dataset.per_key=1", "dataset.atonal=0", "dataset.seconds=6", "split=train")
    assert train(tmp_path, "model=probe", *feature, *pieces, "workers=0").figures()["accuracy"] > 0.9
    assert (tmp_path / "model.ckpt").stat().st_size < 2**20  # Whisper's encoder alone is 33 MB
    stored = load_model(tmp_path / "model.ckpt").config["feature"]
    assert stored["model"] == WHISPER
    assert re.fullmatch("[0-9a-f]{40}", stored["revision"])
