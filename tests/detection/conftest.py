import pytest

from tests.detection.music import KEY, OTHER_KEY, RATE, cadences, song, write_midi
from tests.media import write_audio


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """A folder that tests read and do not change."""
    folder = tmp_path_factory.mktemp("library")
    write_audio(folder / "song.wav", song(), RATE)
    write_audio(folder / "silence.wav", 0 * song(), RATE)
    write_audio(folder / "changing.flac", song(KEY, KEY, KEY, OTHER_KEY, OTHER_KEY), RATE, "flac")
    write_midi(folder / "notes.mid", cadences(OTHER_KEY))
    return folder
