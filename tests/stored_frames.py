"""A manifest of stored chroma, as another program would leave it."""

import numpy as np

from keynet.theory import KEYS
from keynet.theory.profiles import key_profiles


def chroma_of(key, frames=30, seed=0):
    """(frames, 12): noise around the key's profile."""
    profile = np.roll(key_profiles("krumhansl")[key.index // 12], key.tonic)
    return (profile + np.random.default_rng([seed, key.index]).random((frames, 12))).astype(np.float32)


def write_stored_frames(folder, stored=lambda chroma: chroma):
    """Two .npy files in each key, one to train on and one to score. Returns the overrides that read them."""
    rows = ["path,key,split"]
    for key in KEYS:
        for seed, split in enumerate(("train", "valid")):
            name = f"{split}{key.index}.npy"
            np.save(folder / name, stored(chroma_of(key, 30 + key.index, seed)))
            rows.append(f"{name},{key},{split}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return (
        "dataset=manifest",
        f"dataset.path={folder}",
        "feature=precomputed",
        "feature.frame_rate=5",
        "workers=0",
    )
