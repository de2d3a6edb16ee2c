"""A user's music library: its tracks, their tags, playlists, and the collections of DJ programs. No torch."""
