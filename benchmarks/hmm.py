"""The batched forward pass against hmmlearn: 120 pieces of 30 s under 24 discrete HMMs of 25 states, on one thread.

keynet is timed from chroma to scores, and hmmlearn from ready symbols, both in its default log-space implementation
and in its faster, scaled one. Run it with `python -m benchmarks.hmm`.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from hmmlearn.hmm import CategoricalHMM
from threadpoolctl import threadpool_limits

from keynet.features.midi import NoteRoll
from keynet.models.kanyange.hmm import DiscreteHmm

PIECES, FRAMES, STATES = 120, 323, 25
_REPEATS = 2
_TOLERANCE = 1e-5  # relative; keynet works in single precision


def measure() -> dict[str, float]:
    """CPU seconds, keynet's speed-ups, and the largest relative difference between the log-likelihoods."""
    generator = torch.Generator().manual_seed(0)
    model = DiscreteHmm(NoteRoll(), states=STATES, tied=False)
    for parameter in model.parameters():
        parameter.normal_(generator=generator)
    chroma = torch.rand(PIECES, FRAMES, 12, generator=generator)
    lengths = torch.full((PIECES,), FRAMES)
    symbols = chroma.argmax(-1, keepdim=True)
    chroma.scatter_(-1, symbols, 2.0)  # a clear peak, as hmmlearn cannot take a tie

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1), torch.inference_mode():
            seconds, scores = _timed(lambda: model.class_scores(chroma, lengths).numpy())
            theirs = {
                name: _timed(partial(_score_each, _hmmlearn_models(model, name), symbols.numpy()))
                for name in ("log", "scaling")
            }
    finally:
        torch.set_num_threads(threads)

    ours = scores * FRAMES / model.sharpness
    difference = float(np.max([np.abs(ours / reference - 1) for _, reference in theirs.values()]))
    if not difference < _TOLERANCE:
        raise RuntimeError(f"the log-likelihoods differ from hmmlearn's by {difference:.1e} of their size")
    return {
        "keynet_seconds": seconds,
        "hmmlearn_seconds": theirs["log"][0],
        "hmmlearn_scaling_seconds": theirs["scaling"][0],
        "speedup": theirs["log"][0] / seconds,
        "speedup_over_scaling": theirs["scaling"][0] / seconds,
        "relative_difference": difference,
    }


def _hmmlearn_models(model: DiscreteHmm, implementation: str) -> list[CategoricalHMM]:
    tables = (model.start_logits, model.transition_logits, model.emission_logits)
    copies = []
    for own in zip(*(logits.double().softmax(-1).numpy() for logits in tables), strict=True):
        copy = CategoricalHMM(STATES, implementation=implementation)
        copy.startprob_, copy.transmat_, copy.emissionprob_ = own
        copies.append(copy)
    return copies


def _score_each(models: list[CategoricalHMM], symbols: np.ndarray) -> np.ndarray:
    return np.array([[model.score(piece) for model in models] for piece in symbols])


def _timed(work: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    """The least CPU time of a few runs, and the result."""
    times = []
    for _ in range(_REPEATS):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


if __name__ == "__main__":
    for figure, value in measure().items():
        print(f"{figure:<26}{value:.3g}")
