"""Making and saving a matplotlib figure."""

import io
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from keynet.io.outputs import writing_output

# With no date and no random names in it, the same picture is the same file.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def new_figure(width: float, height: float) -> Figure:
    """In inches. It does not go through pyplot, so it needs no display and is freed like any object."""
    return Figure((width, height), layout="constrained")


def save_figure(figure: Figure, path: Path) -> None:
    """In the format that the suffix names. Another picture of that name is kept."""
    picture, kind = io.BytesIO(), path.suffix[1:].lower()
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "keynet"}):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(picture, format=kind, dpi=110, metadata=_UNDATED.get(kind))
    with writing_output(path) as temporary:
        temporary.write_bytes(picture.getvalue())
