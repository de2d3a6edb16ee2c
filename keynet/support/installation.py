"""What the light distribution leaves out, and the line that tells a user how to get it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from keynet.errors import KeynetError


@contextmanager
def needing(purpose: str, library: str | None = None) -> Iterator[None]:
    """Around an import: where a library is missing, say to add `library`, or else to install all of keynet."""
    try:
        yield
    except ModuleNotFoundError as error:
        missing = (error.name or "keynet").partition(".")[0]
        if missing == "keynet":
            raise
        if library:
            raise KeynetError(f"{purpose} needs {library}; install it with: {_adding(library)}") from None
        raise KeynetError(
            f"{purpose} needs the complete install, with PyTorch ({missing} is missing); "
            "run 'pip install .' in a clone of keynet"
        ) from None


def _adding(library: str) -> str:
    """The command for this very environment. Those of pipx and uv have no pip, and are not on the path."""
    environment = Path(sys.prefix)
    if (environment / "pipx_metadata.json").exists():
        return f"pipx inject {environment.name} {library}"
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    settings = environment / "pyvenv.cfg"
    if settings.exists() and b"\nuv = " in settings.read_bytes():
        return f"uv pip install --python {python} {library}"
    return f"{python} -m pip install {library}"
