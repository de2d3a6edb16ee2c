"""A manifest of stored bass and treble chroma, with local keys and chords, and a task of a user's own."""

import numpy as np

from keynet.registry import TASKS
from keynet.theory import KEYS, TONIC_NAMES
from keynet.theory.tasks import TimedTask

RATE = 5
_DEGREES = {"major": ((0, "maj"), (5, "maj"), (7, "maj")), "minor": ((0, "min"), (5, "min"), (7, "maj"))}


@TASKS.register("pitch")
class Pitch(TimedTask):
    """More classes than a byte holds, which do not come round in an octave."""

    classes = tuple(map(str, range(200)))

    def transpose(self, index, semitones):
        return index + semitones if 0 <= index + semitones < 200 else None


def write_songs(folder, songs=30, noise=0.6):
    """Each has 18 chords of 2 s. One in three changes key half way, and one in three is for validation."""
    random, rows = np.random.default_rng(0), ["path,key,split"]
    for song in range(songs):
        first = KEYS[song * 7 % 24]
        keys = [first] * 9 + [first.transpose(3) if song % 9 < 3 else first] * 9
        frames, chords, pitches = noise * random.random((18, 2 * RATE, 24)), [], []
        for at, key in enumerate(keys):
            degree, quality = _DEGREES[key.mode][at % 3]
            root = (key.tonic + degree) % 12
            frames[at, :, [root, *(12 + (root + step) % 12 for step in (0, 3 + (quality == "maj"), 7))]] += 1
            chords.append(f"{TONIC_NAMES[root]}:{quality}")
            pitches.append(180 + root)
        np.save(folder / f"{song}.npy", frames.reshape(-1, 24).astype(np.float32))
        for name, labels in (("lab", keys), ("chords.lab", chords), ("pitch.lab", pitches)):
            lines = (f"{2 * at} {2 * at + 2} {label}\n" for at, label in enumerate(labels))
            (folder / f"{song}.{name}").write_text("".join(lines))
        rows.append(f"{song}.npy,{first},{'train' if song % 3 else 'valid'}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return (
        *("dataset=manifest", f"dataset.path={folder}", "workers=0"),
        *("feature=precomputed", f"feature.frame_rate={RATE}", "feature.chromas=2"),
    )
