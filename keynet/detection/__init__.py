"""The key finder as a library: `detect` and `Listener`. No torch at import."""
