from itertools import pairwise

import numpy as np
import pytest
import torch

from keynet.data.augment.frames import Augmentation
from keynet.data.augment.waveform import altered
from keynet.data.batching.batch import Batch
from keynet.data.piece import Piece
from keynet.data.readers.manifest import read_manifest
from keynet.data.timed_labels import with_timed_labels
from keynet.errors import KeynetError
from keynet.features.base import Feature
from keynet.theory import KEYS, TONIC_NAMES, Label, Segment
from keynet.theory.tasks.timed import timed_task
from tests.timed_pieces import Pitch

KEY, CHORDS, PITCH = TASKS = tuple(map(timed_task, ("key", "chords", "pitch")))


class Marked(Feature):
    """One chroma for each task, which has a peak on the pitch class of the frame's label."""

    kind, frame_rate, first_centre, size, chromas = "chroma", 4.0, 0.3, 36, 3


def marked_piece(random):
    count = int(random.integers(1, 200))
    frames, times = np.zeros((count, 3, 12), np.float32), 0.3 + np.arange(count) / 4
    spans = [[], [], []]
    for task, own in enumerate(spans):
        edges = np.sort(random.uniform(0, count / 4 + 2, 12))
        for start, end in pairwise(edges):
            if random.random() < 0.8:
                own.append((start, end, pitch := int(random.integers(12))))
                frames[(times >= start) & (times < end), task, pitch] = 1
    timed = {
        "key": [(*span, f"{TONIC_NAMES[pitch]} ?") for *span, pitch in spans[0][::2]],
        "chords": [(*span, f"{TONIC_NAMES[pitch]}:min7/b3") for *span, pitch in spans[1]],
        "pitch": [(*span, str(180 - 12 * (pitch > 5) + pitch)) for *span, pitch in spans[2]],
    }
    segments = tuple(Segment(*span, KEYS[12 + pitch]) for *span, pitch in spans[0][1::2])
    return Piece("a", None, None, segments, timed_labels=timed), frames.reshape(count, 36)


@pytest.mark.parametrize("seed", range(25))
def test_every_tasks_labels_stay_on_their_frames(seed):
    random = np.random.default_rng(seed)
    augmentation = Augmentation(
        transpose=True, crop=random.uniform(1, 40), keep_ends=seed % 2 == 1, stretch=random.uniform(1, 3)
    )
    pieces = [marked_piece(random) for _ in range(4)]
    batch = Batch.collate(
        [
            augmentation.example(own, at, frames, Marked(), [seed], TASKS)
            for at, (own, frames) in enumerate(pieces)
        ]
    )
    heard = batch.frames.unflatten(2, (3, 12)).bool().unbind(2)
    assert torch.equal(batch.timed["key"][..., 12:24], heard[0])
    first = CHORDS.classes.index("C:min7")
    assert torch.equal(batch.timed["chords"][..., first : first + 12], heard[1])
    assert torch.equal(batch.timed["pitch"][..., :192].unflatten(2, (16, 12)).any(2) | _high(batch), heard[2])
    assert torch.equal(batch.timed["chords"].sum(2), heard[1].sum(2))
    is_full = batch.timed["key"].sum(2) == 1
    assert torch.equal(batch.local, torch.where(is_full, 12 + heard[0].long().argmax(2), -1))


def _high(batch):
    return torch.nn.functional.pad(batch.timed["pitch"][..., 192:], (0, 4))


def test_only_a_piece_with_no_local_keys_is_taken_to_stay_in_its_global_one():
    def keys(*segments):
        piece = Piece("a", None, Label.of_tonic(2), segments)
        example = Augmentation().example(piece, 0, np.zeros((2, 36)), Marked(), [0], [KEY])
        return [np.flatnonzero(frame).tolist() for frame in example.timed["key"]], example.local.tolist()

    assert keys() == ([[2, 14], [2, 14]], [-1, -1])
    assert keys(Segment(0.5, 1, KEYS[5])) == ([[], [5]], [-1, 5])


def test_detuning_moves_every_tasks_times():
    piece = Piece("a", None, None, (Segment(2, 4, KEYS[0]),), timed_labels={"chords": [(2, 4, "N")]})
    faster = altered(piece, 1200)
    assert [faster.spans(name)[0][:2] for name in ("key", "chords")] == [(1, 2), (1, 2)]


def chords_of(folder, files, manifest="path\na.wav\nb.wav", **settings):
    for name, text in {"manifest.csv": manifest, "a.wav": "", "b.wav": "", **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    pieces = with_timed_labels(read_manifest(folder, **settings), [CHORDS])
    return [[tuple(span) for span in piece.spans("chords")] for piece in pieces]


@pytest.mark.parametrize(
    "text",
    [
        "0 1.5 C:sus4(b7,9)\n1.5 2 N\n",
        "start\tend\tchord\r\n0\t1,5\tC:sus4(b7,9)\r\n1,5\t2\tN\r\n".encode("utf-16"),
        '\ufeff1.5,2,N\n0,1.5,"C:sus4(b7,9)"',
    ],
    ids=range(3),
)
def test_chords_are_read_however_they_were_saved_and_need_no_key(tmp_path, caplog, text):
    assert chords_of(tmp_path, {"a.chords.lab": text}) == [[(0, 1.5, "C:sus4(b7,9)"), (1.5, 2, "N")], []]
    assert "'a.wav' has no key" not in caplog.text


def test_a_tasks_files_are_found_where_those_of_the_key_are(tmp_path):
    expected = [[(0, 1, "C")], []]
    assert chords_of(tmp_path, {"labels/x/a.chords.lab": "0 1 C"}, labels=tmp_path / "labels") == expected
    assert chords_of(tmp_path, {"a.chords.lab": "0 1 C"}, pattern="stored/{stem}.npy") == expected


def test_a_wrong_label_is_named_with_its_file_and_line(tmp_path):
    with pytest.raises(KeynetError, match=r"a.chords.lab: line 2: 'H:moll' is no label of .*Harte"):
        chords_of(tmp_path, {"a.chords.lab": "0 1 C\n1 2 H:moll"})


def test_a_task_that_gives_no_index_is_named():
    class Named(Pitch):
        name = "named"

        def parse(self, text):
            return text

    with pytest.raises(
        KeynetError, match=r"song: the task named gives '7' for '7'; expected a class's index"
    ):
        with_timed_labels([Piece("song", None, None, timed_labels={"named": [(0, 1, "7")]})], [Named()])
