"""One evaluation: the figures and pictures of a checkpoint, or of any system's answers, on a dataset."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from keynet.compute import distributed
from keynet.data.augment.waveform import altered
from keynet.data.loading.datamodule import NothingReadableError
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.loading.on_the_fly import NoCache
from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.data.splitting import selection
from keynet.data.timed_labels import require_timed_labels, with_timed_labels
from keynet.errors import KeynetError, require_choice
from keynet.evaluation.answers import read_answers
from keynet.evaluation.predict import OverTime, Predictions, predict
from keynet.evaluation.prediction_tables import write_estimates
from keynet.evaluation.report import Report
from keynet.evaluation.smoothing import fittable_tasks
from keynet.models.base import FrameModel, TonalityModel
from keynet.models.checkpoint import load_checkpoint, load_model
from keynet.registry import INSPECTIONS
from keynet.runs.config.settings import ConfigGroup, EvaluateSettings, RunSettings, with_absolute_paths
from keynet.runs.lightning_setup.trainer import build_trainer
from keynet.runs.overlap import note_overlap, note_smoothing_overlap, recalled
from keynet.theory.tasks import KEY_OR_NONE, TimedTask
from keynet.theory.tasks.timed import timed_task
from keynet.weights import MODEL_NAMES, PAIRS, model_of_pair

_EMBEDDED = {"dataset": {"name": "synthetic"}, "split_seed": 0, "valid_fraction": 0.2}


def feature_cache(settings: RunSettings, model: TonalityModel) -> FeatureCache | NoCache:
    if not settings.cache or model.config["feature"].get("trainable"):
        return NoCache(model.feature, settings.workers)
    return FeatureCache(model.feature, model.config["feature"], settings.workers)


def is_over_time(settings: RunSettings, model: TonalityModel, pieces: Sequence[Piece]) -> bool:
    """Whether the pieces are scored every 0.1 s. They must have their `timed_labels` already."""
    name, task = model.config["model"]["name"], model.task.name
    if settings.local and not model.timed_tasks:
        raise KeynetError(f"local=true needs a key model, and model={name} tells {task} only")
    if not isinstance(model, FrameModel):
        return bool(settings.local)
    if task != "key" and settings.local is False:
        raise KeynetError(f"local=false scores the global key, and model={name} tells {task} only")
    if settings.local is not None:
        return settings.local
    has_labels = any(piece.spans(each.name) for piece in pieces for each in model.timed_tasks)
    return has_labels or task != "key" or not any(piece.label for piece in pieces)


def given_costs(settings: RunSettings, model: TonalityModel) -> dict[str, float]:
    """`smoothing`, by task. A plain number is for the key, or for the first task of a model that tells none."""
    if not isinstance(settings.smoothing, dict):
        return {} if settings.smoothing is None else {model.task.name: settings.smoothing}
    names = [task.name for task in model.timed_tasks]
    return {name: cost for name, cost in settings.smoothing.items() if name in names}


def require_tasks_of_smoothing(settings: RunSettings, tasks: Sequence[TimedTask]) -> None:
    for name in settings.smoothing if isinstance(settings.smoothing, dict) else ():
        require_choice("a task in smoothing", name, [task.name for task in tasks])


def predict_pieces(
    model: TonalityModel, pieces: Sequence[Piece], settings: RunSettings, over_time: OverTime | None = None
) -> Predictions:
    trainer, cache = build_trainer(settings.trainer), feature_cache(settings, model)
    return replace(predict(trainer, model, cache, pieces, over_time)[0], tolerance=settings.tolerance)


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
    model.set_decoding(settings.window, given_costs(settings, model))
    over_time = model.timed_classes if is_over_time(settings, model, pieces) else None
    trainer = build_trainer(settings.trainer)
    predictions, dataset = predict(trainer, model, feature_cache(settings, model), pieces, over_time)
    report = Report(replace(predictions, tolerance=settings.tolerance))
    with distributed.failing_together():
        if model.inspection and distributed.rank() == 0:
            report.extra_figures = INSPECTIONS.get(model.inspection)(model.eval(), dataset, folder)
    for task in report.timed_tasks:
        if task.name in model.change_costs:
            report.extra_figures[task.figure_name("smoothing")] = model.change_costs[task.name]
        elif task in fittable_tasks(model):
            report.notes.append(
                f"the smoothing of the {task.name} was never fitted, so these figures may be too low; "
                "train with labels over time on pieces that are not scored, or with folds=N"
            )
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
        if set(model.change_costs) - set(given_costs(settings, model)):
            note_smoothing_overlap(report, seen)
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
    models = [each.model for each in (own, other) if each and each.model]
    tasks = list(dict.fromkeys([timed_task("key"), *(task for each in models for task in each.timed_tasks)]))
    pieces = with_timed_labels(pieces, tasks)
    require_tasks_of_smoothing(settings, tasks)
    # Both sides are scored in one way.
    settings = replace(
        settings, local=settings.local or any(is_over_time(settings, m, pieces) for m in models)
    )
    if settings.local and not is_unlabelled:
        require_timed_labels(pieces, (own and own.model and own.model.timed_tasks) or tasks[:1])

    def scored(checkpoint: _Checkpoint | None, setting: str, pictures: Path | None = None) -> Report:
        if checkpoint:
            return checkpoint.report(pieces, source, settings, pictures)
        table = read_answers(getattr(settings, setting), dataset, settings.encoding)
        predictions = table.predictions(pieces, bool(settings.local))
        return Report(replace(predictions, tolerance=settings.tolerance), notes=table.notes())

    # A table is read before a model is run, as it is quick and may be refused.
    theirs = scored(None, "against") if settings.against and not other else None
    report = scored(own, "predictions", folder)
    if theirs := scored(other, "against") if other else theirs:
        report.require_scored()
        if other:  # a count of 0 says more than none
            theirs.extra_figures.setdefault("trained_on", 0)
        report.compare(str(settings.against), theirs, settings.figure)
    if is_unlabelled:
        report.notes.append("there is nothing to score; the answers are in predictions.csv")
    if distributed.rank() == 0:
        report.write(folder, probabilities=settings.probabilities)
        if own:
            write_estimates(folder / "estimates", report.predictions)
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
    predictions = Predictions(KEY_OR_NONE, tolerance=settings.tolerance)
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

    if not report.local or report.task.name == "key":
        plots.plot_confusion(report, folder / "confusion.png")
    for task in report.timed_tasks:
        plots.plot_timelines(report, task, folder / f"{task.figure_name('timeline')}.png")
