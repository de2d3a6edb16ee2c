"""Running torch on several processes, and in several precisions."""
