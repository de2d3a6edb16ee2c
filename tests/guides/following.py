"""Following a guide as it is written, in a folder of its own."""

import json
import re
import shlex
import subprocess
import sys

# Importing torch is slow, so one process runs the commands that need it, each as its installed script would.
IN_TURN = """
import json, sys
from importlib.metadata import entry_points
for sys.argv in json.loads(sys.argv[1]):
    try:
        entry_points(group="console_scripts")[sys.argv[0]].load()()
    except SystemExit as stop:
        assert not stop.code, (sys.argv, stop.code)
"""
WITHOUT_TORCH = "import sys; sys.modules.update(torch=None, lightning=None, hydra=None)"


def save_the_pages_files(page, folder):
    for name, content in re.findall(r"Save (?:this|it) as `(\S+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")


def output_of(commands, folder, prelude=""):
    script = [sys.executable, "-P", "-c", prelude + IN_TURN, json.dumps(commands)]
    done = subprocess.run(script, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    assert "nothing reads" not in done.stderr
    return done.stdout


def commands_of(page):
    blocks = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    return [shlex.split(line) for line in blocks.replace("\\\n", "").splitlines()]
