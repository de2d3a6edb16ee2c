"""`python -m keynet.export.ship PAIR CKPT...` makes checkpoints the shipped models of this checkout."""

import argparse

from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.readers.manifest import read_manifest
from keynet.evaluation.calibration import fit_temperature
from keynet.evaluation.predict import predict
from keynet.export.writing import export_checkpoint
from keynet.models.base import TonalityModel
from keynet.models.build import build_model
from keynet.models.checkpoint import load_model, save_model
from keynet.runs.config.messages import quieten
from keynet.runs.lightning_setup.trainer import build_trainer
from keynet.weights import PAIRS, model_of_pair, shipped_file


def for_recordings(model: TonalityModel) -> TonalityModel:
    """An audio model that ignores hum and follows the tuning. Training's short, clean records need neither."""
    if model.feature.reads_notes:
        return model
    settings = model.config["feature"] | {"ignore_hum": True, "follow_tuning": True}
    listening = build_model(model.config["model"] | {"corrections_only": False}, settings)
    listening.load_state_dict(model.state_dict())
    listening.seen_pieces = model.seen_pieces
    return listening.eval()


def calibrate(model: TonalityModel, gtzan: str) -> None:
    """Fit the confidence on GTZAN's `train` clips, less the blues, whose modes are in doubt."""
    clips = [
        clip for clip in read_manifest(gtzan) if clip.split == "train" and clip.columns["genre"] != "blues"
    ]
    cache = FeatureCache(model.feature, model.config["feature"])
    model.temperature *= fit_temperature(predict(build_trainer({}), model, cache, clips)[0])


def ship(pair: str, checkpoint: str, gtzan: str | None = None) -> None:
    model = for_recordings(load_model(checkpoint))
    if gtzan and not model.feature.reads_notes:
        calibrate(model, gtzan)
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
    parser.add_argument(
        "--calibrate-on", metavar="GTZAN", help="a folder, for an audio model that heard no recording"
    )
    given = parser.parse_args()
    quieten()
    for path in given.checkpoints:
        ship(given.pair, path, given.calibrate_on)
