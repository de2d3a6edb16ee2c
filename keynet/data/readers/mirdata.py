"""Any data set that mirdata has keys for.

mirdata lists the tracks and their files. keynet reads the label files itself, as mirdata drops their silences
and gives an unknown key as "no key".
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from keynet.data.piece import Piece
from keynet.data.readers._paths import CLIP_SUFFIXES, existing_path, is_file, soundfont_path
from keynet.data.sources import FileSource
from keynet.data.splitting.groups import linked_groups
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.files import FilePath
from keynet.io.tables.annotation import SHORTENED, Annotation
from keynet.io.tables.charsets import read_text
from keynet.io.tables.label_files import read_label_file
from keynet.registry import DATASETS
from keynet.support.installation import needing
from keynet.theory.spelling import is_label

logger = logging.getLogger(__name__)

_WITH_KEYS = (
    "beatles, beatport_key, fma_keys, giantsteps_key, guitarset, haydn_op20, queen, tonality_classicaldb"
)
_MUSIC = ("audio_path", "audio_mic_path", "humdrum_annotated_path")
_LABEL_FILES = ("keys_path", "key_path", "jams_path")


@DATASETS.register("mirdata")
def read_mirdata(
    set: str | None = None,
    path: FilePath | None = None,
    version: str | float = "default",
    soundfont: FilePath | None = None,
) -> list[Piece]:
    """The tracks of a set that mirdata has downloaded. This downloads nothing.

    Args:
        set: mirdata's name for it, such as `guitarset`.
        path: Its folder, which mirdata calls `data_home`. None takes mirdata's default.
        version: mirdata's version of it.
        soundfont: What FluidSynth plays scores on. None takes the built-in synthesiser.
    """
    dataset = _open(set, path, str(version))
    home, font = Path(dataset.data_home), soundfont_path(soundfont)
    with _loading(dataset):
        tracks = {name: track for name, track in dataset.load_tracks().items() if _music(track)}
    if not any(_has_keys(track) for track in tracks.values()):
        raise KeynetError(f"mirdata has no music with keys for {set}; it has for {_WITH_KEYS}")
    groups = linked_groups({name: _artists(track) for name, track in tracks.items()})
    pieces = []
    for name, track in tracks.items():
        with _loading(dataset):
            annotation = _annotation(track)
        file = _copy_at_hand(Path(_music(track)))
        pieces.append(
            Piece.annotated(
                file.relative_to(home).as_posix(), FileSource(file, font), annotation, group=groups.get(name)
            )
        )
    if not any(piece.label for piece in pieces):
        raise UnreadableFileError(home, f"it holds none of the set's labels; {_how_to_download(dataset)}")
    if unlabelled := sum(piece.label is None for piece in pieces):
        logger.warning(
            "%d tracks of %s have no key, so they are neither trained on nor scored", unlabelled, set
        )
    return pieces


def _open(name: str | None, path: FilePath | None, version: str) -> Any:
    with needing("dataset=mirdata", "mirdata"):
        import mirdata
    if name not in mirdata.list_datasets():
        raise KeynetError(f"dataset.set is {name!r}; expected one of mirdata's sets with keys: {_WITH_KEYS}")
    home = None if path is None else str(existing_path(path, f"the folder that mirdata put {name} in"))
    try:
        return mirdata.initialize(name, data_home=home, version=version)
    except (ImportError, ValueError) as error:  # some sets need a library of their own, and say which
        raise KeynetError(f"mirdata cannot open {name}: {error}") from None


@contextmanager
def _loading(dataset: Any) -> Iterator[None]:
    try:
        yield
    except KeynetError:
        raise
    except OSError as error:
        raise KeynetError(
            f"mirdata cannot read {dataset.name} ({error}); {_how_to_download(dataset)}"
        ) from None
    except (AttributeError, LookupError, ValueError) as error:
        raise UnreadableFileError(dataset.data_home, f"mirdata cannot read its labels: {error!r}") from None


def _how_to_download(dataset: Any) -> str:
    return f"in Python, run mirdata.initialize({dataset.name!r}, {str(dataset.data_home)!r}).download()"


def _first(track: Any, names: tuple[str, ...]) -> str:
    return next(filter(None, (getattr(track, name, None) for name in names)), "")


def _music(track: Any) -> str:
    return _first(track, _MUSIC)


def _has_keys(track: Any) -> bool:
    return any(hasattr(type(track), name) for name in ("key", "keys", "key_mode"))


def _copy_at_hand(file: Path) -> Path:
    """For sets that come without audio, a user's own copy may be in another format."""
    return next(filter(is_file, [file, *map(file.with_suffix, CLIP_SUFFIXES)]), file)


def _annotation(track: Any) -> Annotation:
    if any(hasattr(track, name) for name in _LABEL_FILES):
        file = Path(_first(track, _LABEL_FILES))
        return _labels(file) if is_file(file) else Annotation()
    if hasattr(track, "humdrum_annotated_path"):
        return _opening_key(Path(_music(track)))
    return Annotation.of_text(f"{track.key} {track.mode}" if track.key else "")


def _labels(file: Path) -> Annotation:
    """Beatport's sets have free words after a key, and slips among them: `D minor phygian` is D minor."""
    parts = read_text(file).split("|") if file.suffix == ".txt" else []
    shortened = {
        part: key for part in parts if is_label(key := " ".join(part.split()[:2])) and not is_label(part)
    }
    if not shortened:
        return read_label_file(file, check_chords=False)[0]
    annotation = Annotation.of_text("|".join(filter(is_label, (shortened.get(part, part) for part in parts))))
    return replace(annotation, kinds=annotation.kinds | {SHORTENED})


def _opening_key(score: Path) -> Annotation:
    """The first key of a Humdrum analysis, where `*E-:` is Eb major. Its later keys have no times in seconds."""
    key = re.search(r"(?:^|\t)\*([A-Ga-g][#-]?):", read_text(score), re.MULTILINE) if is_file(score) else None
    return Annotation.of_text(key[1].replace("-", "b") if key else "")


def _artists(track: Any) -> list[str]:
    """What a split must keep whole. In GuitarSet that is the lead sheet, which six guitarists play twice."""
    if hasattr(track, "player_id"):
        return [track.track_id.split("_")[1]]
    try:
        return getattr(track, "artists", None) or []
    except (OSError, LookupError, ValueError):  # the metadata is a download of its own
        return []
