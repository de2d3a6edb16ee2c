import logging
import sys

import pytest
from hydra.core.hydra_config import HydraConfig


@pytest.fixture(scope="session")
def recordings(tmp_path_factory):
    """A folder that tests read and do not change."""
    from tests.recordings import write_recordings

    return write_recordings(tmp_path_factory.mktemp("recordings"))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Calls a program's main function in this process, and gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    # The programs set these up for a process of their own.
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    monkeypatch.setattr(logging, "raiseExceptions", True)
    monkeypatch.setattr(logging.getLogger("keynet"), "handlers", [])
    monkeypatch.setattr(logging.getLogger("keynet"), "propagate", True)
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging.root, "level", logging.root.level)
    monkeypatch.setattr(HydraConfig.instance(), "cfg", None)

    def run(main, *arguments):
        monkeypatch.setattr(sys, "argv", ["program", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
