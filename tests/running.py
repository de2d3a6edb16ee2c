"""The real configs, composed and shrunk, and the programs run as a user runs them."""

import subprocess
import sys
from pathlib import Path

import hydra

from keynet.runs.cli import config_folder
from keynet.runs.config.settings import EvaluateSettings, TrainSettings, plain_settings
from keynet.runs.evaluate import evaluate
from keynet.runs.train import run

ROOT = Path(__file__).parents[1]
MODEL_NAMES = sorted(path.stem for path in (config_folder() / "model").glob("*.yaml"))
FEATURE_NAMES = sorted(path.stem for path in (config_folder() / "feature").glob("*.yaml"))
SMALL = ("dataset.per_key=2", "dataset.atonal=8", "dataset.seconds=12", "workers=0")


def settings_of(*overrides, program="train"):
    with hydra.initialize_config_dir(str(config_folder()), version_base="1.3"):
        return plain_settings(hydra.compose(program, list(overrides)))


def train(folder, *overrides):
    if folder:
        folder.mkdir(exist_ok=True)
    return run.train(TrainSettings.of(settings_of(*overrides)), folder).report


def evaluate_in(folder, *overrides):
    folder.mkdir(exist_ok=True)
    return evaluate(EvaluateSettings.of(settings_of("workers=0", *overrides, program="evaluate")), folder)


def run_program(program, *arguments, cwd):
    command = [sys.executable, str(ROOT / program), *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600, check=False)
