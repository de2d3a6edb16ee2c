"""Learning from music with no labels. A teacher hears each track whole, and its answers become the labels."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from keynet.data.piece import Piece
from keynet.data.readers._paths import existing_path
from keynet.data.readers.folder import read_folder
from keynet.data.sources import FileSource
from keynet.evaluation.predict import Prediction
from keynet.models.base import TonalityModel
from keynet.runs.config.settings import TrainSettings
from keynet.runs.evaluate import predict_pieces
from keynet.theory import KEYS, NO_KEY, Label
from keynet.theory.timeline import segments_of

logger = logging.getLogger(__name__)

_COVERED = 0.7  # of the probability of the keys: a label has the fewest keys that hold this much
_SURELY_NO_KEY = 0.9


def unlabelled_pieces(settings: TrainSettings, taken: Sequence[Piece]) -> list[Piece]:
    """The files below `unlabelled`, less those among `taken`: a piece that is held out must stay so."""
    given = settings.unlabelled
    if not given:
        return []
    folders = [
        existing_path(each, "a folder of music, or a list of them", "unlabelled")
        for each in (given if isinstance(given, list) else [given])
    ]
    files = {each.source.path.resolve() for each in taken if isinstance(each.source, FileSource)}
    pieces = read_folder(folders)
    kept = [
        replace(piece, name=f"unlabelled/{piece.name}")
        for piece in pieces
        if isinstance(piece.source, FileSource) and piece.source.path.resolve() not in files
    ]
    if len(kept) < len(pieces):
        logger.warning(
            "%d of the unlabelled files are in the dataset, and count there", len(pieces) - len(kept)
        )
    return kept


def has_teacher(model: TonalityModel) -> bool:
    return model.fine_tuning and model.task.name == "key" and not model.self_supervised


def model_labelled(
    pieces: Sequence[Piece], teacher: TonalityModel, settings: TrainSettings
) -> tuple[list[Piece], list[str]]:
    """The readable pieces, with the keys that the teacher thinks likely, and notes for the report."""
    if not pieces or not has_teacher(teacher):
        return list(pieces), []
    predictions = predict_pieces(teacher, pieces, settings, teacher.timed_classes)
    taught = [_with_labels(answer) for answer in predictions.answers]
    count = sum(piece.label is not None for piece in taught)
    notes = [f"{count} of {len(pieces)} unlabelled pieces were model-labelled by {settings.init}"]
    return taught, notes + [
        f"unreadable and skipped in training: {why}" for why in predictions.unreadable.values()
    ]


def _with_labels(answer: Prediction) -> Piece:
    """Never "no key": a teacher that is wrong about sparse music would only grow surer."""
    if softmax(answer.logits)[NO_KEY:].sum() > _SURELY_NO_KEY:
        return answer.piece
    probabilities = softmax(answer.logits[:NO_KEY])
    ranking = np.argsort(-probabilities)
    likely = ranking[: np.searchsorted(probabilities[ranking].cumsum(), _COVERED) + 1]
    assert answer.local is not None
    segments = [segment for segment in segments_of(answer.local) if segment.key and len(likely) == 1]
    return replace(answer.piece, label=Label(frozenset(KEYS[at] for at in likely)), segments=tuple(segments))
