"""feature=encoder on tiny models with random weights. tests/hub has the real ones."""

import json
import shutil
import sys

import pytest
import torch

import keynet
from keynet.errors import KeynetError
from keynet.features import encoder
from keynet.features.encoder import Encoder
from keynet.features.hugging_face import TRUST_VARIABLE
from keynet.models.checkpoint import load_model
from tests.encoders import assert_pools, hidden_states
from tests.running import evaluate_in, train

RUN = ("model=probe", "feature=encoder", "model.hidden=8", "trainer.max_epochs=2", "workers=0")
PIECES = ("dataset.per_key=1", "dataset.atonal=0", "dataset.seconds=4")
# wav2vec 2.0 makes exactly 100 states of this.
NOISE = torch.randn(32_080, generator=torch.Generator().manual_seed(0)) / 10


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    import transformers as hf

    folder = tmp_path_factory.mktemp("encoders")
    wav2vec = hf.Wav2Vec2Config(
        hidden_size=16, num_hidden_layers=2, num_attention_heads=1, intermediate_size=8, conv_dim=[4] * 7
    )
    hf.Wav2Vec2Model(wav2vec).save_pretrained(folder / "wav2vec")
    hf.Wav2Vec2FeatureExtractor().save_pretrained(folder / "wav2vec")
    sizes = {f"{part}_{size}": 2 for part in ("encoder", "decoder") for size in ("layers", "ffn_dim")}
    whisper = hf.WhisperConfig(d_model=6, max_source_positions=150, **sizes)
    hf.WhisperModel(whisper).save_pretrained(folder / "whisper")
    hf.WhisperFeatureExtractor(chunk_length=3).save_pretrained(folder / "whisper")
    return folder


@pytest.fixture
def own_copy(models, tmp_path):
    return shutil.copytree(models / "wav2vec", tmp_path / "model")


def edit_config(folder, **changes):
    config = folder / "config.json"
    config.write_text(json.dumps(json.loads(config.read_text()) | changes))


@pytest.mark.parametrize("layer", [0, 1, -1])
@pytest.mark.parametrize(("name", "samples"), [("wav2vec", 32_080), ("whisper", 32_000)])
def test_frames_are_means_of_the_layers_hidden_states(models, name, samples, layer):
    feature = Encoder(str(models / name), layer, frame_rate=16_000 / (samples / 10)).train()
    frames = feature(NOISE[None, :samples])[0]
    assert len(frames) == 10
    assert_pools(frames, hidden_states(models / name, NOISE[:samples], layer))


@pytest.mark.parametrize("name", ["wav2vec", "whisper"])
@pytest.mark.parametrize("samples", [1, 48_001, 150_000])
def test_any_length_gets_its_frames_whatever_else_is_in_the_batch(models, name, samples):
    feature, waveforms = Encoder(str(models / name), chunk=4), torch.randn(2, samples)
    random_state = torch.get_rng_state()
    frames = feature(waveforms)
    assert frames.shape == (2, -(-samples // 3200), feature.size)
    torch.testing.assert_close(frames[1:], feature(waveforms[1:]), atol=1e-4, rtol=1e-4)
    assert torch.equal(torch.get_rng_state(), random_state)


def test_the_encoder_runs_once_and_the_checkpoint_only_names_it(own_copy, tmp_path, monkeypatch):
    figures = train(tmp_path / "out", *RUN, *PIECES, f"feature.model={own_copy}").figures()
    checkpoint = tmp_path / "out/model.ckpt"
    content = torch.load(checkpoint, weights_only=True)
    assert not any(name.startswith("feature") for name in content["state_dict"])
    assert content["keynet"]["feature"]["model"] == str(own_copy)
    assert sum(keynet.detect(NOISE, 16_000, model=checkpoint).probabilities.values()) <= 1.001

    monkeypatch.setattr(encoder, "frozen_network", None)
    assert evaluate_in(tmp_path / "again", f"ckpt={checkpoint}").figures() == pytest.approx(figures)
    edit_config(own_copy, layer_norm_eps=0.1)
    with pytest.raises(KeynetError, match="files have changed since"):
        load_model(checkpoint)


def test_a_models_own_code_runs_only_when_the_user_says_so(own_copy, tmp_path, monkeypatch):
    monkeypatch.setattr("transformers.dynamic_module_utils.HF_MODULES_CACHE", str(tmp_path / "modules"))
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (own_copy / "own.py").write_text(
        "from transformers import Wav2Vec2Config, Wav2Vec2Model\n"
        "class Config(Wav2Vec2Config):\n    model_type = 'own'\n"
        "class Model(Wav2Vec2Model):\n    config_class = Config\n"
    )
    edit_config(own_copy, model_type="own", auto_map={"AutoConfig": "own.Config", "AutoModel": "own.Model"})
    run = (*RUN, *PIECES, f"feature.model={own_copy}")
    with pytest.raises(KeynetError, match="runs code of its own"):
        train(None, *run)
    assert not (tmp_path / "modules").exists()

    train(tmp_path / "out", *run, "feature.trust_remote_code=true")
    content = torch.load(tmp_path / "out/model.ckpt", weights_only=True)
    assert "trust_remote_code" not in content["keynet"]["feature"]
    content["keynet"]["feature"]["trust_remote_code"] = True
    torch.save(content, tmp_path / "edited.ckpt")
    with pytest.raises(KeynetError, match=f"{TRUST_VARIABLE}="):
        load_model(tmp_path / "edited.ckpt")
    monkeypatch.setenv(TRUST_VARIABLE, str(own_copy))
    assert load_model(tmp_path / "out/model.ckpt").feature(NOISE[None]).shape == (1, 11, 16)


def test_missing_weights_are_not_made_up(own_copy):
    edit_config(own_copy, num_hidden_layers=3)
    with pytest.raises(KeynetError, match="lack 16 of the weights"):
        Encoder(str(own_copy))(NOISE[None])


def test_bad_settings_are_named(models, monkeypatch):
    name = str(models / "wav2vec")
    for settings, cause in [
        ({}, "needs feature.model"),
        ({"model": str(models / "absent")}, "no such folder"),
        ({"model": str(models)}, "no config.json"),
        ({"model": name, "layer": 3}, "layers 0 to 2"),
        ({"model": name, "frame_rate": 1000}, "feature.frame_rate"),
    ]:
        with pytest.raises(KeynetError, match=cause):
            Encoder(**settings)
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(KeynetError, match="install"):
        Encoder(name)
