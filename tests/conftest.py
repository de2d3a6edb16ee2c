import os
import signal
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

# Tests run in parallel processes, so each keeps to one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Under nohup, the processes that the tests hang up on would inherit an ignored signal.
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


class _Collection:
    def __init__(self, folder):
        self.folder = folder

    def __fspath__(self):
        return str(self.folder)

    __str__ = __fspath__

    def __truediv__(self, part):
        if not (self.folder / part).exists():
            pytest.skip(f"needs {part} in the DATA collection of docs/development/data.md")
        return self.folder / part


def pytest_configure(config):
    # Two processes that compile librosa into one cache can corrupt it, and then crash (numba issue 10128).
    folder = TemporaryDirectory(prefix="numba-")
    config.add_cleanup(folder.cleanup)
    os.environ["NUMBA_CACHE_DIR"] = folder.name


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["KEYNET_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def seeded():
    """No test depends on those that ran before it. The seed is as long as an unseeded process's own."""
    import torch  # only once the number of threads is set

    torch.manual_seed(2**40)


@pytest.fixture(scope="session")
def shared_data():
    """`shared_data / name` skips the test where the collection lacks that part, as one's own may."""
    folders = (os.environ.get("KEYNET_DATA"), Path(__file__).parents[2] / "shared" / "data")
    for folder in (Path(each).expanduser().resolve() for each in folders if each):
        if folder.is_dir():
            return _Collection(folder)
    pytest.skip("needs the DATA collection of docs/development/data.md; set KEYNET_DATA to its folder")


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """A folder that tests read and do not change."""
    from tests.media import write_audio
    from tests.music import KEY, OTHER_KEY, RATE, cadences, song, write_midi

    folder = tmp_path_factory.mktemp("library")
    write_audio(folder / "song.wav", song(), RATE)
    write_audio(folder / "silence.wav", 0 * song(), RATE)
    write_audio(folder / "changing.flac", song(KEY, KEY, KEY, OTHER_KEY, OTHER_KEY), RATE, "flac")
    write_midi(folder / "notes.mid", cadences(OTHER_KEY))
    return folder
