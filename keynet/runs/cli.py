"""`train.py` and `evaluate.py`, also installed as `keynet-train` and `keynet-evaluate`.

torch is imported only once the settings are accepted, so that `--help` and a typo answer at once.
"""

import errno
import io
import logging
import os
import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from keynet.errors import KeynetError
from keynet.io.files import describe_error
from keynet.io.text import terminal_text
from keynet.runs import stopping
from keynet.runs.config.messages import is_first_process, print_problem, quieten
from keynet.support.closed_output import PIPE_CLOSED, abandon_output, is_closed_pipe

if TYPE_CHECKING:
    from omegaconf import DictConfig

_INTERRUPTED = 128 + signal.SIGINT


def train_main() -> None:
    sys.exit(_exit_status("train"))


def evaluate_main() -> None:
    sys.exit(_exit_status("evaluate"))


def config_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def _exit_status(program: str) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows is cp1252, which lacks most letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            with stopping.stopping_on_signals():
                return 0 if _run_hydra(program) else 1
        finally:
            stopping.stop_if_signalled()
            sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except SystemExit as stop:
        if isinstance(stop.__context__, KeyboardInterrupt):  # Lightning answers Ctrl-C with status 1
            return _INTERRUPTED
        raise
    except OSError as error:
        if is_closed_pipe(error):
            abandon_output()
            return PIPE_CLOSED
        print_problem("error", _describe(error))
        return 1


def _run_hydra(program: str) -> bool:
    """Whether every run succeeded. A sweep goes on past a combination that fails."""
    import hydra
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

    from keynet.runs.config.output_folder import NewFolders
    from keynet.runs.config.overrides import describe_config_error, with_quoted_paths

    successes = []

    def run(config: "DictConfig") -> float | None:
        is_done, objective = _run_one(program, config)
        successes.append(is_done)
        return objective

    sys.argv[1:] = with_quoted_paths(sys.argv[1:])
    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra prints every error itself
    logging.raiseExceptions = False  # Hydra logs a sweep to stdout, which `head` may have closed
    try:
        hydra.main(str(config_folder()), program, version_base="1.3")(run)()
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        # Where every trial failed, each has had its line, and Optuna adds that it has no best one.
        if type(error) is not ValueError or not successes or any(successes):
            print_problem("error", describe_config_error(error))
        return False
    finally:
        NewFolders.finish()
    return all(successes)


def _run_one(program: str, config: "DictConfig") -> tuple[bool, float | None]:
    """Whether the run succeeded, and its figure for a sweeper."""
    from hydra.core.hydra_config import HydraConfig

    from keynet.runs.config.output_folder import refuse_inputs_as_outputs
    from keynet.runs.config.settings import EvaluateSettings, TrainSettings, plain_settings, warn_of_unread
    from keynet.runs.sweep import UNFINISHED

    folder, sweep_folder = Path(HydraConfig.get().runtime.output_dir), _sweep_folder()
    if unfinished := sweep_folder and is_first_process() and (folder / UNFINISHED).parent.is_dir():
        (folder / UNFINISHED).touch()
    with _ending_at_once_on_signals():
        try:
            kind: type[TrainSettings | EvaluateSettings] = (
                TrainSettings if program == "train" else EvaluateSettings
            )
            settings = kind.of(plain_settings(config))
            refuse_inputs_as_outputs(settings, folder, sweep_folder)
        except KeynetError as error:
            print_problem("error", str(error))
            return not is_first_process(), None
        from keynet.compute import distributed
        from keynet.runs.jobs import run_job

    quieten()
    warn_of_unread(config, settings)
    try:
        text, objective = run_job(settings, folder)
    except BrokenPipeError:
        raise
    except (KeynetError, OSError) as error:
        stopping.stop_if_signalled()
        print_problem("error", _describe(error, folder))
        # The first process gives the status. Lightning would kill it, perhaps as it writes, if another failed.
        return distributed.rank() > 0, None
    finally:
        if stopping.received:
            print_problem("error", _how_to_resume(program))
            stopping.stop_if_signalled()
    if unfinished:
        (folder / UNFINISHED).unlink(missing_ok=True)
    if is_first_process():
        try:
            print(f"{text}\n\nResults are in {terminal_text(str(folder))}", flush=True)
        except OSError as error:
            if not is_closed_pipe(error):
                raise
            # The results are in files, and the rest of a sweep is still wanted.
            abandon_output((sys.stdout.fileno(),))
    return True, objective


def _sweep_folder() -> Path | None:
    from hydra.core.hydra_config import HydraConfig

    hydra = HydraConfig.get()
    return Path(hydra.sweep.dir) if hydra.mode and hydra.mode.name == "MULTIRUN" else None


def _how_to_resume(program: str) -> str:
    from hydra.core.hydra_config import HydraConfig

    output_dir = _sweep_folder() or Path(HydraConfig.get().run.dir)
    stopped = f"stopped by {stopping.received[0].name}"
    if program != "train":
        return stopped
    if not any(output_dir.rglob("last.ckpt")):
        return f"{stopped} before an epoch was saved, so there is nothing to resume"
    again = f"resume=true output_dir={shlex.quote(str(output_dir))}"
    return f"{stopped}; to go on from the last whole epoch, run it again with {again}"


@contextmanager
def _ending_at_once_on_signals() -> Iterator[None]:
    """An import may swallow the exception that a signal raises, or make it an error of its own."""
    from keynet.runs.config.output_folder import NewFolders

    def end(number: int, _: object) -> None:
        NewFolders.finish()
        os._exit(128 + number)

    before = {number: signal.getsignal(number) for number in (signal.SIGINT, *stopping.SIGNALS)}
    for number, handler in before.items():
        signal.signal(number, handler if handler == signal.SIG_IGN else end)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _describe(error: Exception, folder: Path | None = None) -> str:
    """A write that finds the disk full names no file, so the run's `folder` stands in."""
    if not isinstance(error, OSError):
        return str(error)
    path = error.filename or (folder if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT) else None)
    return f"{path}: {describe_error(error)}" if path else describe_error(error)
