import pytest


@pytest.fixture(scope="session")
def recordings(tmp_path_factory):
    """A folder that tests read and do not change."""
    from tests.recordings import write_recordings

    return write_recordings(tmp_path_factory.mktemp("recordings"))
