"""What came of one track."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from keynet.detection.estimate import Estimate
from keynet.detection.matching import Match
from keynet.library.finding import Notice, Track
from keynet.library.review import Review
from keynet.theory import Key

if TYPE_CHECKING:
    from keynet.library.tags import TagReport


@dataclass(slots=True)
class FileResult:
    """With no estimate there is one error, or none if the file was passed over. Messages leave out its name."""

    track: Track
    estimate: Estimate | None = None
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_skipped: bool = False
    second_key: tuple[Key, float] | None = None  # and its share of the time, if the segments are not shown
    review: Review | None = None
    match: Match | None = None
    key_to_write: Key | None = None
    is_tagged: bool = False  # or would be, in a dry run
    plans: list[str] = field(default_factory=list)  # what a dry run would have written

    @classmethod
    def of_notice(cls, notice: Notice) -> "FileResult":
        if notice.kind == "error":
            return cls(Track(notice.path), errors=[notice.text])
        return cls(Track(notice.path), warnings=[notice.text], is_skipped=notice.kind == "skipped")

    def add_report(self, report: "TagReport", dry_run: bool) -> None:
        self.is_tagged |= bool(report.changes)
        self.warnings += report.warnings
        if dry_run:
            self.plans += (f"would change {change}" for change in report.changes)
