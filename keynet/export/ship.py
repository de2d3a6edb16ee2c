"""`python -m keynet.export.ship CKPT...` makes checkpoints the shipped models of this checkout."""

import sys
from pathlib import Path

from keynet import weights
from keynet.export.writing import export_checkpoint
from keynet.models.checkpoint import load_model, save_model


def ship(checkpoint: str) -> None:
    model = load_model(checkpoint)
    shipped = Path(weights.__file__).with_name("midi.ckpt" if model.feature.reads_notes else "audio.ckpt")
    # Without the record of its dataset, whose paths mean nothing on another machine.
    save_model(shipped, model, {})
    export_checkpoint(str(shipped), shipped.with_suffix(".onnx"))


if __name__ == "__main__":
    for path in sys.argv[1:]:
        ship(path)
