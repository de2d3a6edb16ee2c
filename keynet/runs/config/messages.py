"""What the two programs print: plain text, from the first process only."""

import logging
import os
import sys
import warnings

from keynet.io.text import terminal_text

# Why a figure is not held out, by the name of the count of such pieces. Each follows "N of the scored pieces".
CAVEATS = {
    "trained_on": "are training pieces, so these figures are not held out",
    "chose_epoch": "also chose the epoch or the learning rate, so these figures are optimistic",
}
# Advice that does not apply to batches read from memory-mapped files, or to models that have no optimiser.
_LIGHTNING_ADVICE = (
    ".*does not have many workers",
    ".*configure_optimizers` returned `None`",
    ".*number of training batches",
    ".*isinstance.treespec, LeafSpec",
    ".*Experiment logs directory",
    "predict returned None",
    "The lr scheduler dict contains the key",
    ".*module.s. in eval mode",
)


def is_first_process() -> bool:
    """By the launcher's variables, as the other processes read the settings before they join the group."""
    return all(
        os.environ.get(name, "0") == "0" for name in ("RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID")
    )


def print_problem(kind: str, text: str) -> None:
    if is_first_process():
        print(f"{kind}: {terminal_text(text)}", file=sys.stderr)


class _Warnings(logging.Handler):
    """Each warning once."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._seen:
            self._seen.add(text)
            print_problem("warning", text)


def quieten() -> None:
    """Call it after Lightning is imported, which sets its own level of logging."""
    logger = logging.getLogger("keynet")
    logger.handlers, logger.propagate = [_Warnings()], False
    logger.setLevel(logging.WARNING)
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    for advice in _LIGHTNING_ADVICE:
        warnings.filterwarnings("ignore", advice)
    # DDP says this of skey's depthwise kernels, whose strides differ only along axes of length 1.
    warnings.filterwarnings("ignore", "Grad strides do not match bucket view strides")
