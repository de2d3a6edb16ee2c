"""From the bytes of a file to samples, with FFmpeg or libsndfile."""
