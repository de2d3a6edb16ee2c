"""`python -m keynet.export.ship PAIR CKPT...` makes checkpoints the shipped models of this checkout."""

import argparse

from keynet.export.writing import export_checkpoint
from keynet.models.base import TonalityModel
from keynet.models.build import build_model
from keynet.models.checkpoint import load_model, save_model
from keynet.weights import PAIRS, model_of_pair, shipped_file


def for_recordings(model: TonalityModel) -> TonalityModel:
    """An audio model that ignores hum and follows the tuning. Training's short, clean records need neither."""
    if model.feature.reads_notes:
        return model
    settings = model.config["feature"] | {"ignore_hum": True, "follow_tuning": True}
    listening = build_model(model.config["model"], settings)
    listening.load_state_dict(model.state_dict())
    listening.seen_pieces = model.seen_pieces
    return listening.eval()


def ship(pair: str, checkpoint: str) -> None:
    model = for_recordings(load_model(checkpoint))
    shipped = shipped_file(model_of_pair(pair, model.feature.reads_notes), ".ckpt")
    for earlier in shipped, shipped.with_suffix(".onnx"):  # git has them, and a kept copy would be packaged
        earlier.unlink(missing_ok=True)
    # Half precision halves the file. The dataset's record goes, as its paths mean nothing on another machine.
    save_model(shipped, model.half(), {})
    export_checkpoint(str(shipped), shipped.with_suffix(".onnx"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pair", choices=PAIRS)
    parser.add_argument("checkpoints", nargs="+")
    given = parser.parse_args()
    for path in given.checkpoints:
        ship(given.pair, path)
