"""The libraries that DJ programs export: rekordbox XML and Traktor NML."""

from keynet.library.dj.library import Library, is_library
from keynet.library.dj.track import LibraryTrack

__all__ = ["Library", "LibraryTrack", "is_library"]
