"""One evaluation: the figures and pictures of a checkpoint, or of any system's answers, on a dataset."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from keynet.compute import distributed
from keynet.data.augment.waveform import altered
from keynet.data.loading.datamodule import NothingReadableError
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.loading.on_the_fly import NoCache
from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.data.splitting import selection
from keynet.errors import KeynetError
from keynet.evaluation.answers import read_answers
from keynet.evaluation.predict import LocalSettings, Predictions, predict, require_key_model
from keynet.evaluation.report import Report
from keynet.models.base import TonalityModel
from keynet.models.checkpoint import load_checkpoint, load_model
from keynet.registry import INSPECTIONS
from keynet.runs.config.settings import ConfigGroup, EvaluateSettings, RunSettings, with_absolute_paths
from keynet.runs.lightning_setup.trainer import build_trainer
from keynet.runs.overlap import note_overlap, recalled
from keynet.theory import tasks
from keynet.weights import MODEL_NAMES, PAIRS, model_of_pair

_EMBEDDED = {"dataset": {"name": "synthetic"}, "split_seed": 0, "valid_fraction": 0.2}


def feature_cache(settings: RunSettings, model: TonalityModel) -> FeatureCache | NoCache:
    if not settings.cache or model.config["feature"].get("trainable"):
        return NoCache(model.feature, settings.workers)
    return FeatureCache(model.feature, model.config["feature"], settings.workers)


def local_settings(settings: RunSettings, model: TonalityModel) -> LocalSettings | None:
    if not settings.local:
        return None
    require_key_model(model)
    return LocalSettings(settings.window, settings.smoothing)


def predict_pieces(
    model: TonalityModel, pieces: Sequence[Piece], settings: RunSettings, local: LocalSettings | None = None
) -> Predictions:
    return predict(build_trainer(settings.trainer), model, feature_cache(settings, model), pieces, local)[0]


def shipped_model_for(piece: Piece, pair: str) -> str:
    """A MIDI file with a SoundFont is meant to be heard, so it goes to the audio model."""
    source = piece.source
    return model_of_pair(
        pair, isinstance(source, FileSource) and source.soundfont is None and source.has_notes
    )


def assess(
    model: TonalityModel, pieces: Sequence[Piece], settings: RunSettings, folder: Path | None
) -> Report:
    """Score a model on pieces. The model's own pictures go to `folder`, where there is one."""
    selection.require_suitable(pieces, model.feature)
    local = local_settings(settings, model)
    trainer = build_trainer(settings.trainer)
    predictions, dataset = predict(trainer, model, feature_cache(settings, model), pieces, local)
    report = Report(predictions)
    with distributed.failing_together():
        if model.inspection and distributed.rank() == 0:
            report.extra_figures = INSPECTIONS.get(model.inspection)(model.eval(), dataset, folder)
    return report


class _Checkpoint:
    """Making it loads the model, so that a bad file is refused before any work."""

    def __init__(self, name: str) -> None:
        self.model: TonalityModel | None = None
        self.record: ConfigGroup = {}
        self.name = name
        if name not in PAIRS:
            self.model, self.record = load_checkpoint(name)

    def report(
        self, pieces: Sequence[Piece], source: ConfigGroup, settings: EvaluateSettings, folder: Path | None
    ) -> Report:
        if cents := settings.detune:
            pieces = [altered(piece, cents) for piece in pieces]
        model, record = self.model, self.record
        if model is None:
            return _assess_pretrained(self.name, pieces, settings)
        report = assess(model, pieces, settings, folder)
        moved_to = None if settings.dataset.get("name") else source["dataset"]
        seen = recalled(model.seen_pieces, record, moved_to)
        note_overlap(report, lambda _: seen)
        return report


def evaluate(settings: EvaluateSettings, folder: Path) -> Report:
    own, other = _checkpoints(settings)
    lead = own or other
    source = _data_source(settings, lead.record if lead else {})
    is_unlabelled = source["dataset"].get("name") == "folder"
    split = settings.split or ("all" if is_unlabelled else None)
    dataset = selection.load_pieces(**source, quiet=split == "all")
    pieces = selection.excluding(selection.require_split(dataset, split), settings.exclude)
    if is_unlabelled and (settings.against or settings.predictions):
        raise KeynetError("predictions= and against= need labels to score by, and dataset=folder has none")
    if settings.local and not is_unlabelled and not any(piece.segments for piece in pieces):
        raise KeynetError("local=true needs local keys, and no piece has them (a .lab file beside it)")

    def scored(checkpoint: _Checkpoint | None, setting: str, pictures: Path | None = None) -> Report:
        if checkpoint:
            return checkpoint.report(pieces, source, settings, pictures)
        table = read_answers(getattr(settings, setting), dataset)
        return Report(table.predictions(pieces, settings.local), notes=table.notes())

    # A table is read before a model is run, as it is quick and may be refused.
    theirs = scored(None, "against") if settings.against and not other else None
    report = scored(own, "predictions", folder)
    if theirs := scored(other, "against") if other else theirs:
        report.require_scored()
        report.compare(str(settings.against), theirs)
    if is_unlabelled:
        report.notes.append("there is nothing to score; the answers are in predictions.csv")
    if distributed.rank() == 0:
        report.write(folder, probabilities=settings.probabilities)
        if not is_unlabelled:
            report.require_scored()
            _draw(report, folder)
    return report


def _checkpoints(settings: EvaluateSettings) -> tuple[_Checkpoint | None, _Checkpoint | None]:
    """Those of `ckpt` and `against`. Each is None where a table, or nothing, stands in its place."""
    ckpt, table, against = settings.ckpt, settings.predictions, settings.against
    if not ckpt and not table:
        raise KeynetError(
            "give a checkpoint, ckpt=OUT/model.ckpt or ckpt=pretrained; or predictions=THEIRS.csv"
        )
    if ckpt and table:
        raise KeynetError("give ckpt= or predictions=, not both; against= compares one with the other")
    if table and _is_checkpoint(table):
        raise KeynetError(f"predictions= takes a CSV file; for a checkpoint, give ckpt={table}")
    other = against if against and _is_checkpoint(against) else None
    if settings.detune and (table or (against and not other)):
        raise KeynetError("detune needs checkpoints to play the audio to, not a table of answers")
    return _Checkpoint(ckpt) if ckpt else None, _Checkpoint(other) if other else None


def _is_checkpoint(name: str) -> bool:
    return name in (*PAIRS, *MODEL_NAMES) or Path(name).suffix.lower() in (".ckpt", ".pt", ".pth", ".onnx")


def _data_source(settings: EvaluateSettings, record: ConfigGroup) -> ConfigGroup:
    """What the settings leave open comes from the checkpoint."""
    source = {name: record.get(name, default) for name, default in _EMBEDDED.items()}
    given = with_absolute_paths(
        {name: value for name, value in settings.dataset.items() if value is not None}
    )
    if "path" in given and "name" not in given and "path" not in source["dataset"]:
        raise KeynetError("dataset.path needs the kind of dataset too, such as dataset=manifest")
    source["dataset"] = given if "name" in given else source["dataset"] | given
    return source


def _assess_pretrained(pair: str, pieces: Sequence[Piece], settings: EvaluateSettings) -> Report:
    by_model = defaultdict(list)
    for piece in pieces:
        by_model[shipped_model_for(piece, pair)].append(piece)
    predictions = Predictions(tasks.KEY_OR_NONE)
    models = {name: load_model(name) for name in by_model}
    for name, own in by_model.items():
        try:
            predictions.extend(assess(models[name], own, settings, None).predictions)
        except NothingReadableError as error:  # the other model's pieces may be sound
            predictions.unreadable |= error.unreadable
    if not predictions.answers:
        raise NothingReadableError("held-out", predictions.unreadable)
    order = {piece.name: index for index, piece in enumerate(pieces)}
    predictions.answers.sort(key=lambda answer: order[answer.piece.name])
    report = Report(
        predictions, notes=["the model card lists the sets that the shipped models were trained on"]
    )
    note_overlap(report, lambda piece: models[shipped_model_for(piece, pair)].seen_pieces)
    return report


def _draw(report: Report, folder: Path) -> None:
    from keynet.evaluation import plots  # matplotlib is slow to import, and training draws nothing

    plots.plot_confusion(report, folder / "confusion.png")
    if report.local:
        plots.plot_timelines(report, folder / "timeline.png")
