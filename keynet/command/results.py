"""One thing to analyse, and what came of it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from keynet.detection.estimate import Estimate
from keynet.io.text import text_of_path
from keynet.theory import Key

if TYPE_CHECKING:
    from keynet.library.dj import LibraryTrack
    from keynet.library.playlists import CueTrack
    from keynet.library.tags import StoredKey, TagReport


class Job(NamedTuple):
    """A file, or a track of a cue sheet or a library."""

    path: str
    cue_track: "CueTrack | None" = None
    library_track: "LibraryTrack | None" = None
    is_stdin: bool = False

    @property
    def shares_file(self) -> bool:
        return bool(self.cue_track and self.cue_track.shares_file)

    @property
    def name(self) -> str:
        """For a person, who must tell apart the tracks of one file."""
        path = text_of_path(self.path)
        return f"{path}#{self.cue_track.number:02}" if self.cue_track and self.shares_file else path


@dataclass
class FileResult:
    """With no estimate there is one error, or none if the file was passed over. Messages leave out its name."""

    job: Job
    estimate: Estimate | None = None
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_skipped: bool = False
    stored: "StoredKey | None" = None  # for `--review`: the key that it had, one that disagrees if any does
    key_to_write: Key | None = None
    is_tagged: bool = False  # or would be, in a dry run
    plans: list[str] = field(default_factory=list)  # what a dry run would have written

    def add_report(self, report: "TagReport", dry_run: bool) -> None:
        self.is_tagged |= bool(report.changes)
        self.warnings += report.warnings
        if dry_run:
            self.plans += (f"would change {change}" for change in report.changes)
