"""What a label file or a row of a table says about one piece: its global key and its local keys."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from keynet.theory import Key, Label, Segment, parse_label
from keynet.theory.spelling import names_church_mode

# Kinds of label that a report counts.
MODAL = "modal"  # it names a church mode
DERIVED = "derived"  # the global key is the longest of several local keys
SHORTENED = "shortened"  # only its first two words could be read


class LabelSpan(NamedTuple):
    """A label as it was written, from `start` to `end` in seconds."""

    start: float
    end: float
    text: str


@dataclass(frozen=True)
class Annotation:
    label: Label | None = None
    segments: tuple[Segment, ...] = ()
    kinds: frozenset[str] = frozenset()
    partial_keys: tuple[LabelSpan, ...] = ()  # the local labels that are no segments, such as `C ?`

    @classmethod
    def of_text(cls, text: str) -> "Annotation":
        """A global label, in any spelling. An empty text gives none."""
        return cls(parse_label(text), kinds=_kinds([text])) if text else cls()

    @classmethod
    def of_spans(cls, spans: Sequence[LabelSpan]) -> "Annotation":
        """Local keys, in order. The longest label is the global one."""
        labelled = [(start, end, parse_label(text)) for start, end, text in spans]
        segments = [Segment(start, end, label.key) for start, end, label in labelled if len(label.keys) <= 1]
        seconds: Counter[Label] = Counter()
        for start, end, label in labelled:
            seconds[label] += end - start  # type: ignore[assignment]
        derived = {DERIVED} if len({label.keys for label in seconds if label.is_tonal}) > 1 else set()
        partial = tuple(span for span in spans if len(parse_label(span.text).keys) > 1)
        return cls(
            _longest(seconds), tuple(segments), _kinds([span.text for span in spans]) | derived, partial
        )

    def with_local_keys(self, other: "Annotation") -> "Annotation":
        """The local keys of `other`, and also its global label where this has none."""
        if self.label is None:
            return other
        modal = other.kinds - {DERIVED} if other.segments else frozenset()
        return Annotation(self.label, other.segments, self.kinds | modal, other.partial_keys)


def _kinds(texts: Sequence[str]) -> frozenset[str]:
    return frozenset({MODAL} if any(map(names_church_mode, texts)) else ())


def _longest(seconds: Counter[Label]) -> Label | None:
    """The scales of one key count together, and "no key" wins only where there is nothing else."""
    by_keys: Counter[frozenset[Key]] = Counter()
    for label, own in seconds.items():
        by_keys[label.keys] += own
    return max(seconds, key=lambda label: (label.is_tonal, by_keys[label.keys], seconds[label]), default=None)
