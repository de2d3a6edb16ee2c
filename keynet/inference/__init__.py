"""Running an exported model over a piece of any length. No torch."""
