"""Which fields get the key, and what becomes of the text that they hold."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from keynet.library.tags.fields import BLANKS, Slot
from keynet.library.tags.key_text import SEPARATOR, Keys, keys_named_by, plain_name, split_leading_key
from keynet.support.printable import clipped
from keynet.theory import Key
from keynet.theory.notation import Notation


class Request(NamedTuple):
    key: Key
    notation: Notation
    fields: Sequence[str]
    overwrite: bool


class Change(NamedTuple):
    """One field's text before and after. None stands for no text."""

    field: str
    old: str | None
    new: str | None

    def __str__(self) -> str:
        old, new = ("none" if text is None else quoted(text) for text in (self.old, self.new))
        return f"{self.field}: {old} -> {new}"


class TagReport(NamedTuple):
    """What was changed in a file, or would be in a dry run, and why something was not."""

    changes: tuple[Change, ...] = ()
    warnings: tuple[str, ...] = ()


class StoredKey(NamedTuple):
    """A key that a file has: as written, and as read. `keys` is empty for text that names no key."""

    text: str
    keys: Keys


def find_keys(
    slots: Iterable[Slot], field: str, notation: Notation, expected: Key | None = None
) -> list[StoredKey]:
    """The keys in the slots of one field. Those in the usual places come first."""
    found = []
    for slot in sorted((slot for slot in slots if slot.field == field), key=lambda slot: not slot.is_usual):
        if field != "key":
            keys, rest = split_leading_key(slot.text, notation, expected)
            found += [StoredKey(slot.text.removesuffix(rest), keys)] if keys else []
            continue
        for text in filter(None, (value.strip(BLANKS) for value in slot.text.split("\0"))):
            keys = keys_named_by(text, notation)
            if keys or not slot.is_shared:
                found.append(StoredKey(text, keys or split_leading_key(text, notation, expected)[0]))
    return found


def fill_slots(slots: Sequence[Slot], request: Request) -> TagReport:
    """Write the key to the slots that are due."""
    key, notation, fields, overwrite = request
    texts = {field: _spelling_for(field, slots, request) for field in fields}
    warnings = []
    for field in () if overwrite else fields:
        if other := next(
            (each for each in find_keys(slots, field, notation, key) if key not in each.keys), None
        ):
            place = "its key tag" if field == "key" else f"the key in its {field}"
            warnings.append(kept_warning(place, other.text, texts[field]))
    # One field that stays holds back the others, or the file would name two keys.
    if warnings:
        return TagReport(warnings=tuple(warnings))
    changes = []
    for field in fields:
        own = [
            change for slot in slots if slot.field == field and (change := _fill(slot, texts[field], request))
        ]
        changes += [change for change in own if change.old or field != "key"] or own
    return TagReport(tuple(dict.fromkeys(changes)))


def kept_warning(place: str, old: str, new: str) -> str:
    return f"{place} stays {quoted(old)}; --overwrite would make it {quoted(new)}"


def quoted(text: str) -> str:
    return repr(clipped(text))


def _fill(slot: Slot, spelling: str, request: Request) -> Change | None:
    old = slot.text if slot.text.strip(BLANKS) else None
    has_key = bool(find_keys([slot], slot.field, request.notation, request.key))
    if has_key and not request.overwrite:
        new = slot.text
    elif slot.field == "key":
        new = spelling if slot.is_usual or has_key else slot.text
    else:
        rest = split_leading_key(old or "", request.notation, request.key)[1]
        new = spelling + (SEPARATOR if old and not has_key else "") + rest
    if new == slot.text and not slot.is_needed:
        return None
    slot.write(new)
    if old is None or new == old:
        return Change(slot.field, None, new)
    return Change(slot.field, old.strip(BLANKS) if slot.field == "key" else old, new)


def _spelling_for(field: str, slots: Sequence[Slot], request: Request) -> str:
    """DJ programs read no pattern in the key field, so it gets none where another field can show it."""
    is_plain = field == "key" and (len(request.fields) > 1 or any(slot.is_short for slot in slots))
    return plain_name(request.key, request.notation) if is_plain else request.notation.spell(request.key)
