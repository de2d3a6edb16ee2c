"""Hydra configs, installed as `keynet.conf`."""
