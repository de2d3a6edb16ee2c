"""`model=keynet`, the network that keynet ships."""
