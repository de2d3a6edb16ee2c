"""Key templates, after Su."""
