"""Which pieces train, which are held out, and which are left out."""
