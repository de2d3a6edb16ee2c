"""feature=encoder on tiny models with random weights. tests/hub has the real ones."""

import json
import pickle
import shutil
import sys

import numpy as np
import pytest
import soundfile
import torch
from torch import nn

import keynet
from keynet.data.augment.frames import Augmentation
from keynet.data.loading.datamodule import PieceDataModule
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.errors import KeynetError
from keynet.features import encoder
from keynet.features.encoder import Encoder
from keynet.features.frozen_encoder import FrozenEncoder
from keynet.features.hugging_face import TRUST_VARIABLE
from keynet.models.checkpoint import load_model
from keynet.models.probe import Probe
from keynet.registry import FEATURES
from keynet.theory import KEYS, Segment, parse_label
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


@pytest.mark.slow
@pytest.mark.parametrize("layer", [0, 1, -1])
@pytest.mark.parametrize(("name", "samples"), [("wav2vec", 32_080), ("whisper", 32_000)])
def test_frames_are_means_of_the_layers_hidden_states(models, name, samples, layer):
    feature = Encoder(str(models / name), layer, frame_rate=16_000 / (samples / 10)).train()
    frames = feature(NOISE[None, :samples])[0]
    assert len(frames) == 10
    assert_pools(frames, hidden_states(models / name, NOISE[:samples], layer))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wav2vec", "whisper"])
@pytest.mark.parametrize("samples", [1, 48_001, 150_000])
def test_any_length_gets_its_frames_whatever_else_is_in_the_batch(models, name, samples):
    feature, waveforms = Encoder(str(models / name), chunk=4), torch.randn(2, samples)
    random_state = torch.get_rng_state()
    frames = feature(waveforms)
    assert frames.shape == (2, -(-samples // 3200), feature.size)
    torch.testing.assert_close(frames[1:], feature(waveforms[1:]), atol=1e-4, rtol=1e-4)
    assert torch.equal(torch.get_rng_state(), random_state)


@pytest.mark.slow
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


@pytest.fixture
def own_modules(tmp_path, monkeypatch):
    monkeypatch.setattr("transformers.dynamic_module_utils.HF_MODULES_CACHE", str(tmp_path / "modules"))
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.delitem(sys.modules, "transformers_modules", raising=False)


@pytest.mark.slow
def test_a_models_own_code_runs_only_when_the_user_says_so(own_copy, own_modules, tmp_path, monkeypatch):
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


@pytest.mark.slow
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
        ({"model": name, "layer": [0, 3]}, "layers 0 to 2"),
        ({"model": name, "layer": "every"}, "layers 0 to 2"),
        ({"model": name, "layer": []}, "layers 0 to 2"),
        ({"model": name, "frame_rate": 1000}, "feature.frame_rate"),
    ]:
        with pytest.raises(KeynetError, match=cause):
            Encoder(**settings)
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(KeynetError, match="install"):
        Encoder(name)


@pytest.mark.parametrize(("layer", "layers"), [("all", [0, 1, 2]), ([-1, 0], [0, 2])])
def test_several_layers_lie_side_by_side(models, layer, layers):
    name = str(models / "wav2vec")
    expected = torch.cat([Encoder(name, each)(NOISE[None]) for each in layers], dim=-1)
    torch.testing.assert_close(Encoder(name, layer)(NOISE[None]), expected)


@pytest.mark.parametrize("name", ["wav2vec", "whisper"])
def test_more_frames_than_states_are_warned_of(models, name, caplog):
    Encoder(str(models / name), frame_rate=50)
    assert not caplog.text
    Encoder(str(models / name), frame_rate=80)
    assert "about 50 states a second" in caplog.text


@pytest.mark.parametrize("norm_last", [False, True])
def test_own_code_that_gives_no_hidden_states_as_merts(own_copy, own_modules, tmp_path, norm_last):
    edit_config(own_copy, do_stable_layer_norm=norm_last)
    plain = Encoder(str(own_copy), "all")(NOISE[None])
    folder = shutil.copytree(own_copy, tmp_path / f"silent_{norm_last}")
    (folder / "silent.py").write_text(
        "from transformers import Wav2Vec2Config, Wav2Vec2Model\n"
        "from transformers.modeling_outputs import BaseModelOutput\n"
        "class Config(Wav2Vec2Config):\n    model_type = 'silent'\n"
        "class Model(Wav2Vec2Model):\n    config_class = Config\n"
        "    def forward(self, input_values, output_hidden_states):\n"
        "        states = self.feature_projection(self.feature_extractor(input_values).mT)[0]\n"
        "        return BaseModelOutput(last_hidden_state=self.encoder(states)[0])\n"
    )
    edit_config(
        folder, model_type="silent", auto_map={"AutoConfig": "silent.Config", "AutoModel": "silent.Model"}
    )
    torch.testing.assert_close(Encoder(str(folder), "all", trust_remote_code=True)(NOISE[None]), plain)


def test_a_model_that_is_not_of_transformers_is_pointed_to_a_plugin(tmp_path):
    (tmp_path / "config.json").write_text('{"encoder_dim": 1024, "encoder_depth": 12}')
    with pytest.raises(KeynetError, match=r"no model_type.*FrozenEncoder"):
        Encoder(str(tmp_path))


class Spectra(nn.Module):
    """25 states a second. The first of its layers gives noise, and the second the music."""

    def __init__(self):
        super().__init__()
        self.layers = nn.ModuleList([nn.Identity(), nn.Identity()])

    def forward(self, waveform):
        spectra = torch.fft.rfft(waveform.unfold(-1, 320, 320)).abs()
        self.layers[0](torch.randn_like(spectra))
        return self.layers[1](spectra)


@FEATURES.register("spectra")
class OwnEncoder(FrozenEncoder):
    sample_rate = 8000

    def load(self):
        return Spectra()


class OwnLayers(OwnEncoder):
    def hidden_states(self, network, waveform):
        with self.recording(network.layers) as states:
            network(waveform)
        return states


@pytest.mark.parametrize("seconds", [10.61, 20.01, 45])
@pytest.mark.parametrize("burst", [10.02, 10.11, 10.18, 10.22])
def test_a_burst_lands_in_the_frame_whose_centre_is_nearest(seconds, burst):
    feature, waveform = OwnEncoder(), torch.zeros(1, round(seconds * 8000))
    waveform[0, round(burst * 8000)] = 1
    loudest = feature(waveform)[0].sum(1).argmax().item()
    assert abs(feature.frame_times(np.array(loudest)) - burst) < 0.1


def test_any_module_is_an_encoder_and_stays_out_of_copies():
    feature = OwnLayers("all")
    assert (feature.layer_count, feature.size) == (3, 3 * 161) and not list(feature.children())
    assert b"Spectra" not in pickle.dumps(feature)
    torch.testing.assert_close(feature(NOISE[None])[..., -161:], OwnEncoder()(NOISE[None]))

    class Pooled(OwnEncoder):
        def load(self):
            return nn.Identity()

    with pytest.raises(KeynetError, match=r"of Pooled are \[\(1, 32000\)\]; expected"):
        Pooled()


def test_the_probe_learns_which_layer_holds_the_answer():
    torch.manual_seed(0)
    probe, times = Probe(OwnLayers([1, 2]), "tonic", hidden=0, dropout=0), torch.arange(8000) / 8000
    frames = probe.feature(torch.sin(2 * torch.pi * 440 * 2 ** (torch.arange(12)[:, None] / 12) * times))
    optimizer = torch.optim.Adam(probe.parameters(), 0.03)
    for _ in range(60):
        frames[..., :161] = torch.randn(12, 5, 161)
        optimizer.zero_grad()
        nn.functional.cross_entropy(probe(frames, torch.full([12], 5)), torch.arange(12)).backward()
        optimizer.step()
    assert probe.layer_logits.softmax(0)[1] > 0.65


def test_transposition_shifts_the_audio_and_its_labels_alike(tmp_path):
    times = np.arange(4 * 8000) / 8000
    soundfile.write(tmp_path / "a.wav", np.sin(2 * np.pi * np.where(times < 3, 1760, 2093) * times) / 2, 8000)
    segments = Segment(0, 3, KEYS[9]), Segment(3, 4, KEYS[0])
    piece = Piece("a", FileSource(tmp_path / "a.wav"), parse_label("A major"), segments)
    cache = FeatureCache(OwnEncoder(), {"name": "spectra"}, workers=0)
    data = PieceDataModule(cache, [piece], [piece], augmentation=Augmentation(transpose=True))
    data.setup("fit")
    examples = [data.train_set.example(index) for index in range(len(data.train_set))]
    assert sorted(example.allowed.nonzero().item() for example in examples) == list(range(12))
    for example in examples:
        heard = (12 * torch.log2(example.frames.argmax(1) * 25 / 440) + 9).round() % 12
        assert example.allowed[int(heard[0])]
        assert (heard != example.local)[:-1].sum() <= 1  # the frame that holds the change
    assert len(data.held_out_set) == 1
