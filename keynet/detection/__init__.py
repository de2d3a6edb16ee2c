"""The key finder: detect() and the keynet command. No torch at import."""
