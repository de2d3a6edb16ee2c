"""One evaluation: a checkpoint's figures, predictions and pictures on a dataset."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from keynet import distributed
from keynet.data import selection
from keynet.data.module import NothingReadableError
from keynet.data.piece import Piece
from keynet.data.waveform_augmentation import altered
from keynet.errors import KeynetError
from keynet.evaluation.predict import Predictions, predict
from keynet.evaluation.report import Report
from keynet.models.base import TonalityModel
from keynet.models.checkpoint import load_checkpoint, load_model
from keynet.registry import INSPECTIONS
from keynet.theory import tasks
from keynet.training.pretrained import PRETRAINED, shipped_model_for
from keynet.training.settings import Settings, feature_cache, local_settings, with_absolute_paths
from keynet.training.trainer import build_trainer

_EMBEDDED = {"dataset": {"name": "synthetic"}, "split_seed": 0, "valid_fraction": 0.2}


def assess(model: TonalityModel, pieces: Sequence[Piece], settings: Settings, folder: Path | None) -> Report:
    """The model's own pictures go to `folder`, where there is one."""
    selection.require_suitable(pieces, model.feature)
    local = local_settings(model, settings)
    trainer = build_trainer(settings["trainer"])
    predictions, dataset = predict(trainer, model, feature_cache(model, settings), pieces, local)
    report = Report(predictions)
    with distributed.failing_together():
        if model.inspection and distributed.rank() == 0:
            report.extra_figures = INSPECTIONS.get(model.inspection)(model.eval(), dataset, folder)
    return report


def evaluate(settings: Settings, folder: Path) -> Report:
    if settings["ckpt"] is None:
        raise KeynetError("give a checkpoint: ckpt=OUT/model.ckpt, or ckpt=pretrained")
    model, record = (None, {}) if settings["ckpt"] == PRETRAINED else load_checkpoint(settings["ckpt"])
    source = _data_source(settings, record)
    pieces = selection.load_pieces(**source, quiet=settings["split"] == "all")
    pieces = selection.require_split(pieces, settings["split"])
    pieces = selection.excluding(pieces, settings["exclude"])
    if settings["local"] and not any(piece.segments for piece in pieces):
        raise KeynetError("local=true needs local keys, and no piece has them (a .lab file beside it)")
    if cents := settings["detune"]:
        pieces = [altered(piece, cents) for piece in pieces]
    report = assess(model, pieces, settings, folder) if model else _assess_pretrained(pieces, settings)
    if _identity(source["dataset"]) == _identity(record.get("dataset", {})):
        report.note_overlap(record.get("trained_on", ["train"]), record.get("calibrated_on", []))
    else:
        report.calibrated_apart = True
    if distributed.rank() == 0:
        report.write(folder)
        report.require_scored()
        _draw(report, folder)
    return report


def _data_source(settings: Settings, record: Settings) -> Settings:
    """What the settings leave open comes from the checkpoint."""
    source = {name: record.get(name, default) for name, default in _EMBEDDED.items()}
    given = with_absolute_paths(
        {name: value for name, value in settings["dataset"].items() if value is not None}
    )
    if "path" in given and "name" not in given and "path" not in source["dataset"]:
        raise KeynetError("dataset.path needs the kind of dataset too, such as dataset=manifest")
    source["dataset"] = given if "name" in given else source["dataset"] | given
    return source


def _identity(dataset: Settings) -> object:
    return dataset.get("path", dataset)


def _assess_pretrained(pieces: Sequence[Piece], settings: Settings) -> Report:
    by_model = defaultdict(list)
    for piece in pieces:
        by_model[shipped_model_for(piece)].append(piece)
    predictions = Predictions(tasks.KEY_OR_NONE)
    for name, own in by_model.items():
        try:
            predictions.extend(assess(load_model(name), own, settings, None).predictions)
        except NothingReadableError as error:  # the other model's pieces may be sound
            predictions.unreadable |= error.unreadable
    if not predictions.answers:
        raise NothingReadableError("held-out", predictions.unreadable)
    order = {piece.name: index for index, piece in enumerate(pieces)}
    predictions.answers.sort(key=lambda answer: order[answer.piece.name])
    return Report(
        predictions, notes=["the model card lists the sets that the shipped models were trained on"]
    )


def _draw(report: Report, folder: Path) -> None:
    from keynet.evaluation import plots  # matplotlib is slow to import, and training draws nothing

    plots.plot_confusion(report, folder / "confusion.png")
    if report.local:
        plots.plot_timelines(report, folder / "timeline.png")
