"""GTZAN: Alexander Lerch's keys, Bob Sturm's index of artists and fault-filtered split, and any copy of the audio."""

import re
import shutil
from collections import Counter
from pathlib import Path

from keynet.data.piece import SPLITS
from keynet.data.prepare.downloads import downloaded_files
from keynet.data.prepare.spelling import spelled
from keynet.data.readers._paths import CLIP_SUFFIXES
from keynet.data.readers.gtzan import CLIP, LABEL_SUFFIX, read_label
from keynet.data.readers.manifest import MANIFEST_NAME
from keynet.errors import UnreadableFileError
from keynet.io.atomic import replacing
from keynet.io.tables.charsets import read_text
from keynet.io.text import write_csv

_INDEX = "index.txt"
_LISTS = {split: f"{split}_filtered.txt" for split in SPLITS}
_SUFFIXES = "|".join(map(re.escape, (LABEL_SUFFIX, *CLIP_SUFFIXES)))
_WANTED = "|".join([f"{CLIP}({_SUFFIXES})", *map(re.escape, (_INDEX, *_LISTS.values()))])


def prepare_gtzan(source: Path, folder: Path, with_test: bool = True) -> list[str]:
    """Returns lines that say what was written, and what was left out."""
    with downloaded_files(source, _WANTED, without=folder) as found:
        files = {path.name: path for path in reversed(found)}
        labels = {
            name.removesuffix(LABEL_SUFFIX): path for name, path in files.items() if LABEL_SUFFIX in name
        }
        if not labels:
            raise UnreadableFileError(source, "no key labels here; add a copy of alexanderlerch/gtzan_key")
        splits = _splits(source, files, with_test)
        artists = _artists(source, [path for path in found if path.name == _INDEX])
        audio = {clip: file for clip in labels if (file := _audio_of(clip, files, folder))}
        clips = sorted(labels.keys() & splits.keys() & (audio or labels).keys())
        keys = {clip: label for clip in clips if (label := read_label(labels[clip]))}
        if not keys:
            raise UnreadableFileError(source, "no clip of the split has both a key and audio here")
        rows = []
        for clip in clips:
            genre = clip.partition(".")[0]
            path = f"genres/{genre}/{audio[clip].name if audio else f'{clip}.wav'}"
            _copy(labels[clip], folder / "gtzan_key/genres" / genre / labels[clip].name)
            if audio:
                _copy(audio[clip], folder / path)
            if clip in keys:
                rows.append([path, spelled(keys[clip]), artists.get(clip) or clip, splits[clip], genre])
    write_csv(folder / MANIFEST_NAME, ["path", "key", "group", "split", "genre"], rows)
    counts = Counter(splits[clip] for clip in keys)
    parts = ", ".join(f"{counts[split]} {split}" for split in SPLITS if counts[split])
    lines = [f"{folder / MANIFEST_NAME}: {len(rows)} clips ({parts})"]
    left_out = {
        "with no single key": len(clips) - len(keys),
        "outside the split": len(labels.keys() - splits.keys()),
        "with no audio": len(labels.keys() & splits.keys()) - len(clips),
    }
    lines += [f"left out: {count} {why}" for why, count in left_out.items() if count]
    return lines + [f"there is no audio: add GTZAN's to {source}, and run this again"] * (not audio)


def _splits(source: Path, files: dict[str, Path], with_test: bool) -> dict[str, str]:
    if not all(_LISTS[split] in files for split in ("train", "valid")):
        raise UnreadableFileError(source, "no train_filtered.txt and valid_filtered.txt; add boblsturm/GTZAN")
    return {
        clip: split
        for split, name in _LISTS.items()
        if name in files and (with_test or split != "test")
        for clip in re.findall(CLIP, read_text(files[name]))
    }


def _artists(source: Path, indexes: list[Path]) -> dict[str, str]:
    """A line is `blues.00000.wav ::: artist ::: title`. The artist is empty where it is not known."""
    line = re.compile(rf"^({CLIP})\S*?[ \t]*:::(.*?)(?::::|$)", re.MULTILINE)
    artists = {clip: artist.strip() for path in indexes for clip, artist in line.findall(read_text(path))}
    if not artists:
        raise UnreadableFileError(source, f"no {_INDEX} that names the artists; add boblsturm/GTZAN")
    return artists


def _audio_of(clip: str, files: dict[str, Path], folder: Path) -> Path | None:
    """Among the downloads, or else where it belongs already."""
    names = [clip + suffix for suffix in CLIP_SUFFIXES]
    in_place = (folder / "genres" / clip.partition(".")[0] / name for name in names)
    return next((files[name] for name in names if name in files), None) or next(
        filter(Path.is_file, in_place), None
    )


def _copy(original: Path, path: Path) -> None:
    if original.resolve() != path.resolve():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            shutil.copyfile(original, temporary)
