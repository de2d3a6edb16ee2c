"""Pictures and figures that belong to one family of models."""
