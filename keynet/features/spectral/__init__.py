"""What the audio features are built from: transforms, tuning, chroma and the finder of hum."""
