"""`python -m web.test.write_music test|long|picture` generates music for the page in that folder of web/build."""

import json
import shutil
import sys
from pathlib import Path

import av
import numpy as np
import soundfile
from mutagen.id3 import APIC, ID3, TKEY

import keynet
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import Key
from tests.media import cut_off, write_as, write_audio
from tests.music import KEY, OTHER_KEY, RATE, cadences, song, write_midi

MODEL_RATE = 11025


def for_tests(folder: Path) -> None:
    """`readable/`, `unreadable/` and `faulty/`, and what keynet's Python answers."""
    readable, unreadable = folder / "readable", folder / "unreadable"
    readable.mkdir()
    unreadable.mkdir()
    music = song()
    for encoding in ("wav", "wav-24", "flac", "mp3", "aac", "ogg", "opus", "aiff"):
        write_as(readable, np.stack([music, music / 2], axis=1), RATE, encoding)
    for subtype in ("PCM_S8", "PCM_24", "FLOAT"):
        soundfile.write(readable / f"aiff-{subtype}.aiff", music, RATE, subtype)
    soundfile.write(readable / "aiff-little-endian.aiff", music, RATE, "PCM_16", endian="LITTLE")
    pause = np.zeros(5 * RATE)
    for name, samples in {
        "changing": song(KEY, KEY, KEY, OTHER_KEY, OTHER_KEY),
        "flat": song(OTHER_KEY, cents=-30),
        "mix": np.concatenate(
            [
                np.resize(song(Key(2, "minor"), cents=44), 20 * RATE),
                np.resize(song(Key(9, "major")), 60 * RATE),
            ]
        ),
        "opposed": np.stack([music, -music], axis=1),
        "pauses": np.concatenate([pause, music, pause]),
        "root": 0.5 * np.sin(2 * np.pi * 110 * np.arange(4 * RATE) / RATE),
        "short": music[: RATE // 50],
        "silence": pause,
    }.items():
        write_audio(readable / f"{name}.wav", samples, RATE)
    _write_tagged(readable / "mp3.mp3", readable / "tagged.mp3")
    _write_without_length(readable / "no-length.mp3", np.concatenate([pause, music]))
    _write_faulty(folder / "faulty")
    write_audio(folder / "microphone.wav", song(OTHER_KEY), RATE)

    (unreadable / "empty.mp3").touch()
    (unreadable / "text.mp3").write_text("not music\n" * 100)
    (unreadable / "cut.aiff").write_bytes((readable / "aiff.aiff").read_bytes()[:30])
    write_midi(unreadable / "notes.mid", cadences(KEY))
    write_audio(unreadable / "long.wav", np.zeros(31 * 60 * 3000), 3000, "wav-8")

    answers = {
        "files": {
            path.name: keynet.detect(path, model="open", local=True).to_dict(probabilities=True)
            for path in readable.iterdir()
        },
        "stream": _write_stream(folder / "stream.f32"),
    }
    (folder / "answers.json").write_text(json.dumps(answers))


def _write_stream(path: Path) -> dict[str, object]:
    """Raw samples of silence and two keys, with their segments, and the key that `Listener` names each second."""
    parts = [np.resize(song(key, rate=MODEL_RATE), 16 * MODEL_RATE) for key in (KEY, OTHER_KEY)]
    samples = np.concatenate([np.zeros(round(2.25 * MODEL_RATE)), *parts], dtype="<f4")
    samples.tofile(path)
    listener = keynet.Listener(MODEL_RATE, model="open")
    seconds = samples[: len(samples) // MODEL_RATE * MODEL_RATE].reshape(-1, MODEL_RATE)
    return {
        "segments": keynet.detect(samples, MODEL_RATE, model="open", local=True).to_dict()["segments"],
        "live": [str(listener.feed(second).key or "no key") for second in seconds],
    }


def _write_tagged(source: Path, target: Path) -> None:
    """With a key and a cover, whose bytes here and there look like frames of sound."""
    tags = ID3()
    tags.add(TKEY(text="F#m"))
    tags.add(APIC(mime="image/jpeg", data=np.random.default_rng(0).bytes(200_000)))
    tags.save(shutil.copy(source, target))


def _write_without_length(path: Path, samples: np.ndarray) -> None:
    """An MP3 of variable bit rate, less the frame that gives its length, which a browser then guesses."""
    data = write_audio(path, samples, RATE, "mp3-vbr").read_bytes()
    path.write_bytes(data[data.index(data[:2], data.index(b"Xing")) :])


def _write_faulty(folder: Path) -> None:
    """12 s in `KEY`: whole, cut off, with a hole, and as two files end to end, the first of 5 s."""
    folder.mkdir()
    intro, rest = np.split(song()[: 12 * RATE], [5 * RATE])
    stereo = np.stack([song(rate=44100)[5 * 44100 : 12 * 44100]] * 2, axis=1)
    for encoding in ("wav", "aiff", "flac", "mp3", "aac", "adts", "ogg", "opus"):

        def write(stem: str, samples: np.ndarray, rate: int = RATE, encoding: str = encoding) -> Path:
            options = {"movflags": "faststart"} if encoding == "aac" else None
            return write_as(folder, samples, rate, encoding, stem, options=options)

        whole = write("whole", np.concatenate([intro, rest]))
        data, hole = whole.read_bytes(), int(0.3 * whole.stat().st_size)
        whole.with_stem("hole").write_bytes(data[:hole] + bytes(2000) + data[hole + 2000 :])
        if encoding != "adts":  # which states no length, so a cut cannot be told
            cut_off(shutil.copy(whole, whole.with_stem("cut")), 0.4)
        if encoding != "aac":
            for stem, second in (("joined", (rest, RATE)), ("joined-rates", (stereo, 44100))):
                first = write(stem, intro).read_bytes()
                (path := write(stem, *second)).write_bytes(first + path.read_bytes())


def long_mp3(folder: Path) -> None:
    """Four minutes of stereo at 44.1 kHz and 320 kb/s."""
    music = np.tile(render(compose(0, KEY, 30, "pop").notes, 44100)[: 30 * 44100], 8)
    frame = av.AudioFrame.from_ndarray(np.stack([music, np.roll(music, 30)]), "fltp", "stereo")
    frame.sample_rate = 44100
    with av.open(folder / "four-minutes.mp3", "w") as output:
        stream = output.add_stream("libmp3lame", 44100)
        stream.bit_rate = 320_000
        output.mux([*stream.encode(frame), *stream.encode(None)])


def for_picture(folder: Path) -> None:
    pieces = {
        "01 Ballad": ("ballad", [KEY, KEY, Key(4, "major"), KEY]),
        "02 Country waltz": ("country", [Key(7, "major")]),
        "03 Pop demo": ("pop", [Key(0, "minor")]),
        "04 Piano study": ("classical", [OTHER_KEY]),
        "05 Drum loop": ("drums", [None]),
        "06 Slow song": ("ballad", [Key(11, "minor")]),
        "07 Chorus idea": ("pop", [Key(9, "major")]),
        "08 Late night": ("pop", [Key(1, "minor")]),
        "09 Folk tune": ("country", [Key(2, "major")]),
    }
    for seed, (name, (style, keys)) in enumerate(pieces.items()):
        parts = [render(compose(seed, key, 45, style).notes, RATE) for key in keys]
        write_as(folder, np.concatenate(parts), RATE, "flac" if seed % 3 == 1 else "mp3", name)


if __name__ == "__main__":
    purpose = sys.argv[1]
    write = {"test": for_tests, "long": long_mp3, "picture": for_picture}[purpose]
    target = Path(__file__).parents[1] / "build" / purpose
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    write(target)
