"""The slots of a container whose usual tag is ID3v2."""

from collections.abc import Iterator, Sequence
from functools import partial

from keynet.library.tags.fields import Slot
from keynet.library.tags.systems.id3v2 import Id3Tag
from keynet.library.tags.systems.inheritance import Inherited, add_to_id3, best_id3_version


def with_inherited(tag: Id3Tag | None, older: Inherited) -> Id3Tag:
    """The tag to write in. One that had no text takes the fields that readers showed in its place."""
    if tag is None or not (tag.frames or tag.rest.strip(b"\0")):
        size = tag.size if tag else 0
        tag = Id3Tag.empty(max(best_id3_version(older), tag.version if tag else 0))
        tag.size = size
    if not tag.has_text():
        add_to_id3(tag, older)
    return tag


def id3_slots(tags: Sequence[Id3Tag], older: Inherited) -> Iterator[Slot]:
    """Most readers see only the first of `tags`. A comment that it lacks starts from one in another tag."""
    first = tags[0]
    if not first.find("TKEY"):
        yield Slot("key", "ID3:TKEY", "", partial(first.add, "TKEY"), is_missing=True, is_short=True)
    for number, tag in enumerate(tags):
        yield from tag.key_slots(number, is_usual=tag is first)
    # iTunes has moved the grouping to a frame of its own. Other programs still read TIT1, and only that.
    for field, names in (("comment", ["COMM"]), ("grouping", ["GRP1", "TIT1"])):
        others = [tag.find(name) for tag in tags for name in names]
        others += [tag.find("TXXX", field) for tag in tags]  # FFmpeg's
        text = next((found[1].value for found in others if found), older.get(field.upper(), ""))
        for name in names:
            if found := first.find(name):
                yield Slot(field, f"ID3:{name}", found[1].value, partial(first.rewrite, found[0]))
            else:
                add = partial(first.add, name)
                yield Slot(field, f"ID3:{name}", text, add, is_missing=True, is_needed=field == "grouping")
