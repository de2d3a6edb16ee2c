"""How two runs differ in their settings and their pieces, in words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from keynet.data.fingerprints import SIZE, digest, fingerprint, rendition
from keynet.data.piece import Piece
from keynet.runs.config.overrides import LOCATIONS

AMOUNTS = ("extra_per_epoch", "unlabelled_per_epoch")
_DATASETS = ("dataset", "extra_dataset")
# These explain why the pieces differ. With the same pieces, they do not matter.
_CAUSES = ("split_seed", "valid_fraction", "folds", "exclude", "tonic_only")


def changed(theirs: Mapping[str, Any], ours: Mapping[str, Any], prefix: str = "") -> list[str]:
    def plain(value: Any) -> Any:
        return list(value) if isinstance(value, tuple) else value

    def shown(value: Any) -> str:
        return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    return [
        f"{prefix}{name} was {shown(theirs.get(name))} and is {shown(ours.get(name))}"
        for name in dict.fromkeys([*theirs, *ours])
        if plain(theirs.get(name)) != plain(ours.get(name))
    ]


def only(names: Sequence[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: settings.get(name) for name in names}


def data_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat = {name: settings.get(name) for name in (*_CAUSES, *AMOUNTS)}
    for group in _DATASETS:
        for name, value in (settings.get(group) or {}).items():
            if name not in LOCATIONS and not isinstance(value, dict):
                flat[group if name == "name" else f"{group}.{name}"] = value
    return flat


def piece_entry(piece: Piece, former: bool = False) -> bytes:
    """The piece's music, then half as many bytes each for its labels and for the way that it is played."""
    segments = [
        (round(float(start), 3), round(float(end), 3), str(key)) for start, end, key in piece.segments
    ]
    labels = digest(str(piece.label), segments)
    return (
        fingerprint(piece.source, former=former)
        + labels[: SIZE // 2]
        + rendition(piece.source, former=former)[: SIZE // 2]
    )


def piece_differences(role: str, saved: list[bytes], pieces: Sequence[Piece]) -> list[str]:
    unmatched, others = Counter(saved), []
    for piece in pieces:
        if unmatched[entry := piece_entry(piece)] > 0:
            unmatched[entry] -= 1
        elif (
            unmatched[former := piece_entry(piece, former=True)] > 0
        ):  # as earlier releases hashed a tagged file
            unmatched[former] -= 1
        else:
            others.append((piece, entry))
    by_music: dict[bytes, list[bytes]] = {}
    for entry in unmatched.elements():
        by_music.setdefault(entry[:SIZE], []).append(entry)
    found: dict[str, list[Piece]] = {}
    for piece, entry in others:
        if not by_music.get(entry[:SIZE]):
            kind = "new"
        else:
            same_labels = by_music[entry[:SIZE]].pop()[: -SIZE // 2] == entry[: -SIZE // 2]
            kind = "played otherwise" if same_labels else "with other labels"
        found.setdefault(kind, []).append(piece)
    parts = [f"{len(own)} {kind} (such as {own[0].name})" for kind, own in found.items()]
    if gone := sum(map(len, by_music.values())):
        parts.append(f"{gone} gone")
    return [f"{role} pieces: {', '.join(parts)}"] if parts else []
