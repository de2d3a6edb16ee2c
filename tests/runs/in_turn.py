"""`train.py` with the given arguments, then each command of commands.json, all in one launch of the processes.

Each process notes the features that it computed, its exit statuses, and a digest of each network that it trained.
"""

import json
import sys
from pathlib import Path

from keynet.compute import distributed
from keynet.data.loading.feature_cache import FeatureCache
from keynet.runs import cli
from keynet.runs.train import cross_validation, run

PROGRAMS = {"train": cli.train_main, "evaluate": cli.evaluate_main}
notes = {"computed": [], "statuses": [], "weights": []}
compute, fit = FeatureCache.compute, run.fit


def noting_compute(cache, source):
    compute(cache, source)
    notes["computed"].append(str(cache.path(source)))


def noting_fit(model, *arguments):
    result = fit(model, *arguments)
    notes["weights"].append([float(each.detach().double().abs().sum()) for each in model.parameters()])
    return result


if __name__ == "__main__":
    FeatureCache.compute, run.fit, cross_validation.fit = noting_compute, noting_fit, noting_fit
    for program, *arguments in [["train", *sys.argv[1:]], *json.loads(Path("commands.json").read_text())]:
        sys.argv[1:] = arguments
        try:
            PROGRAMS[program]()
            notes["statuses"].append(0)
        except SystemExit as stop:
            notes["statuses"].append(stop.code)
    Path(f"notes{distributed.rank()}.json").write_text(json.dumps(notes))
