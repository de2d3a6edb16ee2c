"""The libraries that DJ programs export: rekordbox XML and Traktor NML."""

from keynet.io.libraries.library import Library, is_library
from keynet.io.libraries.track import LibraryTrack

__all__ = ["Library", "LibraryTrack", "is_library"]
