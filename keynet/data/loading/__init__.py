"""From pieces to data loaders, with or without the feature cache."""
