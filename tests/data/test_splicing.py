import pytest
import torch

from keynet.data.augment.pitchgram import narrow_band
from keynet.data.augment.splicing import Splices
from keynet.models.keynet.spectra import lack_of_bass, step_spectra

FRAMES, RATE = 150, 5.4


@pytest.mark.parametrize("seed", range(10))
def test_the_label_of_each_frame_is_the_pitch_that_is_loudest_in_it(seed):
    torch.manual_seed(seed)
    tonics, lengths = torch.randint(12, (16,)), torch.randint(60, FRAMES + 1, (16,))
    is_sound = torch.arange(FRAMES) < lengths[:, None]
    frames = (0.01 + 2 * (torch.arange(252) == 3 * (36 + tonics[:, None, None]) + 1)) * is_sound[..., None]
    labels = (torch.arange(25) == tonics[:, None, None]).expand(-1, FRAMES, -1)
    splices = Splices(lengths, torch.arange(16) > 0, FRAMES, RATE, 1.0)
    spliced, keys = splices.of_pitchgram(frames), splices.of_classes(labels).long().argmax(-1)
    assert (spliced.argmax(-1) // 3 % 12 == keys)[is_sound].all() and not spliced[~is_sound].any()
    assert splices.is_spliced.tolist() == ((lengths >= 14 * RATE) & (torch.arange(16) > 0)).tolist()
    assert (keys != tonics[:, None]).any(1)[splices.is_spliced].float().mean() > 0.7
    assert torch.equal(spliced[~splices.is_spliced], frames[~splices.is_spliced])


def test_a_narrow_band_lacks_its_bass_and_keeps_its_level():
    torch.manual_seed(0)
    frames = 1 + torch.rand(32, 3, 252)
    narrow = narrow_band(frames)
    assert not lack_of_bass(step_spectra(frames, 3)[:, 0]).any()
    assert lack_of_bass(step_spectra(narrow, 3)[:, 0]).mean() > 0.9
    torch.testing.assert_close(narrow.expm1().mean(-1), frames.expm1().mean(-1))
