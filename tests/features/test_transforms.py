import librosa
import numpy as np
import pretty_midi
import pytest
import torch
from nnAudio.features import CQT1992v2

from keynet.features.base import SAMPLE_RATE, note_frequency
from keynet.features.batching import frames_of
from keynet.features.cqt import CqtChroma
from keynet.features.midi import NoteRoll
from keynet.features.pitchgram import Pitchgram
from keynet.features.spectral.constant_q import ConstantQ
from keynet.features.spectral.fourier import Fourier
from keynet.features.stft import StftChroma
from keynet.models.build import build_model
from keynet.registry import FEATURES
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS
from tests.running import FEATURE_NAMES, settings_of

AUDIO_FEATURES = [name for name in FEATURE_NAMES if name not in ("midi", "precomputed", "encoder")]


def chord(notes, cents=0.0, seconds=4):
    times = np.arange(seconds * SAMPLE_RATE) / SAMPLE_RATE
    partials = [np.sin(2 * np.pi * note_frequency(note + cents / 100) * times) for note in notes]
    return torch.tensor(np.mean(partials, axis=0), dtype=torch.float32)[None]


def feature_named(name):
    settings = settings_of(f"feature={name}")["feature"]
    return FEATURES.build(settings | ({"fold": True} if name == "midi" else {}))


@pytest.fixture(scope="module")
def music():
    notes = compose(3, KEYS[2], 8, "ballad").notes
    return torch.from_numpy(render(notes, SAMPLE_RATE)[: 8 * SAMPLE_RATE])[None]


def test_the_cqt_by_octaves_is_nnaudios_own_transform(music):
    ours = ConstantQ(1024, 36, 5, gapless=False)(music)[0]
    reference = CQT1992v2(
        SAMPLE_RATE,
        1024,
        fmin=note_frequency(36 - 1 / 3),
        n_bins=180,
        bins_per_octave=36,
        pad_mode="constant",
        verbose=False,
    )
    theirs = reference(music, normalization_type="convolutional")[0].T[: len(ours)]
    assert (ours - theirs).norm() / theirs.norm() < 0.03


@pytest.mark.slow
def test_the_fourier_transform_is_librosas(music):
    ours = Fourier(2048, 512, 2000)(music)[0].numpy()
    theirs = np.abs(librosa.stft(music[0].numpy(), n_fft=2048, hop_length=512)).T / 1024
    np.testing.assert_allclose(ours, theirs[: len(ours), : ours.shape[1]], atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cqt", "stft", "cens"])
def test_chroma_agrees_with_librosa(music, name):
    ours = feature_named(name)(music)[0].mean(0).numpy()
    theirs = librosa.feature.chroma_cqt(y=music[0].numpy(), sr=SAMPLE_RATE, n_octaves=5, fmin=65.4).mean(1)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cqt", "stft", "cens"])
@pytest.mark.parametrize("cents", [-42, 0, 38])
def test_a_triad_shows_its_pitch_classes_in_any_tuning(name, cents):
    chroma = feature_named(name)(chord([62, 66, 69], cents))[0].mean(0)
    strongest = chroma.topk(4)
    assert sorted(strongest.indices[:3].tolist()) == [2, 6, 9]
    assert strongest.values[3] < 0.3 * strongest.values[2]


@pytest.mark.parametrize("cents", [-45, -30, -10, 0, 20, 39])
def test_the_tuning_is_measured_to_a_few_cents(cents):
    _, found = Pitchgram().frames_and_tuning(chord([50, 57, 66, 74], cents))
    assert found.item() == pytest.approx(cents, abs=4)


def test_the_pitchgram_ignores_level_and_silence(music):
    feature = Pitchgram()
    plain = feature(music)
    quiet_and_late = feature(torch.nn.functional.pad(music / 300, (20 * 2048, 0)))
    torch.testing.assert_close(quiet_and_late[:, 23:], plain[:, 3:], atol=0.02, rtol=0)
    assert quiet_and_late[:, :12].max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", AUDIO_FEATURES)
def test_a_batch_gives_what_each_piece_gives_alone(music, name):
    feature, batch = feature_named(name), torch.cat([music[:, : 4 * SAMPLE_RATE], chord([60, 67], 25)])
    alone = torch.cat([feature(each[None]) for each in batch])
    assert alone.shape[-1] == feature.size
    assert (feature(batch) - alone).abs().mean() < 1e-4 * alone.abs().mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", AUDIO_FEATURES)
def test_padded_pieces_go_through_at_once_and_each_gets_its_own_frames(music, name):
    feature, calls = feature_named(name).double(), []
    sizes = [1, 2047, 8 * 2048, 11 * 1024 + 1, 20 * 688, *np.random.default_rng(0).integers(3000, 40_000, 3)]
    pieces = [music[0, 999 * at :][:size].double() / 2**at for at, size in enumerate(sizes)]
    alone = [feature(piece[None])[0] for piece in pieces]
    feature.register_forward_hook(lambda *_: calls.append(1))
    torch.testing.assert_close(frames_of(feature, pieces), alone, atol=1e-7, rtol=0)
    assert len(calls) == 1


def test_a_users_subclass_never_sees_padding(music):
    class Centred(CqtChroma):
        def forward(self, waveform):
            chroma = super().forward(waveform)
            return chroma - chroma.mean(1, keepdim=True)

    feature, pieces = Centred(), [music[0, :9000], music[0, :20_000], music[0, 9000:18_000]]
    alone = [feature(piece[None])[0] for piece in pieces]
    torch.testing.assert_close(frames_of(feature, pieces), alone, atol=1e-4, rtol=0)


def test_power_2_pools_the_power_spectrum(music):
    feature = StftChroma(tuned=False, normalize=False, power=2)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(music[0].numpy(), 1024), 2048)[::1024]
    power = np.abs(np.fft.rfft(windows * np.hanning(2049)[:-1]) / 1024) ** 2
    theirs = (power[:, : len(feature.to_pitch)] @ feature.to_pitch.numpy())[:, 1::3].reshape(-1, 4, 12).sum(1)
    ours = feature(music)[0].numpy()
    np.testing.assert_allclose(ours, theirs[: len(ours)], atol=1e-4 * theirs.max())


@pytest.mark.slow
@pytest.mark.parametrize("kind", [CqtChroma, StftChroma])
@pytest.mark.parametrize("power", [0.5, 2, 3])
def test_a_note_at_half_the_amplitude_reads_a_half_to_the_power(kind, power):
    feature = kind(tuned=False, power=power)
    for level in (1, 1e-4):
        one, half = (feature(level * (chord([69]) + gain * chord([76])))[0, 20] for gain in (1, 0.5))
        assert (half[4] / half[9]) / (one[4] / one[9]) == pytest.approx(0.5**power, rel=0.06)
    assert not feature(torch.zeros(1, 5000)).any()


@pytest.mark.slow
def test_optional_settings_at_their_defaults_stay_out_of_checkpoints_and_cache_keys():
    def stored(*overrides):
        return build_model({"name": "template"}, settings_of(*overrides)["feature"]).config["feature"]

    assert not {"power", "trainable"} & set(stored())
    assert stored("feature.power=2") == stored() | {"power": 2}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cqt", "stft", "pitchgram"])
def test_trainable_kernels_start_as_the_fixed_ones_and_stay_deaf_to_an_offset(music, name):
    feature = FEATURES.build({"name": name, "trainable": True})
    frames = feature(music[:, :20_000])
    assert torch.equal(frames, feature_named(name)(music[:, :20_000]))
    frames[..., 2].sum().backward()
    (change,) = feature.parameters()
    assert change.grad.isfinite().all()
    change.data = change.grad.sign()
    moved = feature.transform.current_kernels() - feature.transform.kernels
    assert moved.abs().sum(0).max() > 0.01
    assert moved.sum(0).abs().max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", AUDIO_FEATURES)
def test_gradients_reach_the_waveform_through_silence(music, name):
    waveform = torch.nn.functional.pad(music[:, :SAMPLE_RATE], (0, 2 * SAMPLE_RATE)).requires_grad_()
    feature_named(name)(waveform)[..., 2].sum().backward()
    assert waveform.grad.isfinite().all()
    assert waveform.grad.abs().max() > 0


@pytest.mark.slow
@pytest.mark.parametrize("name", AUDIO_FEATURES)
@pytest.mark.parametrize("samples", [1, 5000])
def test_silence_and_one_sample_give_finite_frames(name, samples):
    frames = feature_named(name)(torch.zeros(1, samples))
    assert frames.shape[1] >= 1
    assert frames.isfinite().all()


@pytest.mark.slow
@pytest.mark.parametrize("name", [*AUDIO_FEATURES, "midi"])
def test_a_feature_follows_its_module_to_another_device(name):
    feature = feature_named(name).to("meta")
    arguments = (
        (torch.empty(2, 7, 3, device="meta"), 30)
        if name == "midi"
        else (torch.empty(2, 30_000, device="meta"),)
    )
    assert feature(*arguments).device.type == "meta"
    assert not feature.state_dict()


@pytest.mark.slow
def test_the_piano_roll_is_pretty_midis():
    random = np.random.default_rng(0)
    starts = random.uniform(0, 9, 60).round(2)
    rows = np.stack(
        [starts, starts + random.uniform(0.05, 2, 60).round(2), random.integers(21, 108, 60)], axis=1
    )
    piano = pretty_midi.Instrument(0)
    # A frame is centred on its time, so the notes move by half a frame; the last 1 ms survives truncation.
    piano.notes = [pretty_midi.Note(1, int(pitch), start + 0.051, end + 0.051) for start, end, pitch in rows]
    fine = librosa.util.fix_length(piano.get_piano_roll(fs=100), size=1200)
    theirs = fine[12:108].T.reshape(120, 10, 96).mean(1)
    ours = NoteRoll(fold=False)(torch.tensor(rows, dtype=torch.float32)[None], 120)[0]
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
