"""From samples of any type, rate and channels to clean mono ones at one rate."""
