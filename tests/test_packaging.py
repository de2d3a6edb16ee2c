"""What goes into the two distributions, and what they need."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from importlib.metadata import PackageNotFoundError, packages_distributions, requires

import pytest

from keynet import __version__
from keynet.errors import KeynetError
from keynet.support.installation import needing
from tests.media import write_as
from tests.music import KEY, OTHER_KEY, RATE, song
from tests.running import ROOT

FULL, LITE = (
    tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for folder in (ROOT, ROOT / "lite")
)
WITH_OPTIONAL_LOGGERS = {"sqlalchemy"}  # imported only once mlflow, which needs it, has been found
# Runs each line of stdin as a call of a command, where the libraries named as arguments are not installed.
WITHOUT_LIBRARIES = """
import sys
sys.modules.update({name: None for name in sys.argv[1:] if name not in sys.modules})
import keynet.command.cli, keynet.export.cli
assert keynet.__file__.startswith(sys.path[1]), keynet.__file__
for line in sys.stdin:
    sys.argv = line.split()
    try:
        status = (keynet.command if sys.argv[0] == "keynet" else keynet.export).cli.main()
    except SystemExit as stop:
        status = stop.code
    print("status", status, flush=True)
"""


def plain(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def build(backend, kind, source, output):
    output.mkdir()
    script = f"import sys, {backend} as backend; backend.build_{kind}(sys.argv[1])"
    subprocess.run([sys.executable, "-B", "-c", script, output], cwd=source, check=True, capture_output=True)
    return next(output.iterdir())


def files_in(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name for name in archive.namelist() if ".dist-info" not in name}


def files_under(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def copy_source(clone, *tops):
    for top in tops:
        shutil.copytree(ROOT / top, clone / top, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    present = files_under(clone)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, clone)
    return present


@pytest.mark.slow
def test_the_wheel_gets_every_file_of_the_package_and_its_configs(tmp_path):
    present = copy_source(tmp_path / "clone", "keynet", "conf")
    wheel = build("setuptools.build_meta", "wheel", tmp_path / "clone", tmp_path / "wheel")
    assert files_in(wheel) == {re.sub("^conf/", "keynet/conf/", name) for name in present}


@pytest.mark.slow
def test_every_imported_library_is_a_declared_dependency():
    source = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "keynet").rglob("*.py"))
    imported = set(re.findall(r"^ *(?:from (?=[\w.]+ import )|import )(\w+)", source, re.MULTILINE))
    extras = [each for name, own in FULL["optional-dependencies"].items() if name != "dev" for each in own]
    declared, providers = set(map(plain, [*FULL["dependencies"], *extras])), packages_distributions()
    libraries = imported - sys.stdlib_module_names - {"keynet", *WITH_OPTIONAL_LOGGERS}
    assert "torch" in libraries
    assert [name for name in libraries if declared.isdisjoint(map(plain, providers[name]))] == []


def test_the_light_distribution_asks_for_the_same_versions():
    assert {*LITE["dependencies"], *LITE["optional-dependencies"]["plot"]} < set(FULL["dependencies"])
    assert LITE["scripts"].items() < FULL["scripts"].items()


@pytest.fixture(scope="module")
def light_wheel(tmp_path_factory):
    """By way of an sdist, which is built with the clone gone."""
    folder = tmp_path_factory.mktemp("lite")
    clone = folder / "clone"
    present = copy_source(clone, "keynet", "lite")
    before = files_under(clone)
    with tarfile.open(build("backend", "sdist", clone / "lite", folder / "sdist")) as sdist:
        for member in filter(tarfile.TarInfo.isfile, sdist):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(sdist.extractfile(member).read())
    assert files_under(clone) == before
    shutil.rmtree(clone)
    return build("backend", "wheel", next(folder.glob("keynet_lite-*")), folder / "wheel"), present


@pytest.mark.slow
def test_the_light_wheel_has_the_source_and_the_exports(light_wheel):
    wheel, present = light_wheel
    assert wheel.name == f"keynet_lite-{__version__}-py3-none-any.whl"
    assert files_in(wheel) == {name for name in present if not re.search(r"^lite/|\.ckpt$", name)}


def brought_in_by(requirements):
    found, pending = set(), list(requirements)
    while pending:
        if "extra ==" not in (requirement := pending.pop()) and plain(requirement) not in found:
            try:
                pending += requires(plain(requirement)) or []
            except PackageNotFoundError:  # it is for another system
                continue
            found.add(plain(requirement))
    return found


@pytest.mark.slow
def test_the_command_needs_only_the_light_libraries_or_says_what_to_install(light_wheel, library, tmp_path):
    with zipfile.ZipFile(light_wheel[0]) as archive:
        archive.extractall(tmp_path / "site")
    allowed = brought_in_by(LITE["dependencies"]) | {"keynet"}
    absent = [
        name for name, owners in packages_distributions().items() if allowed.isdisjoint(map(plain, owners))
    ]
    absent = set(absent) - sys.stdlib_module_names
    assert {"torch", "scipy", "matplotlib"} < absent
    write_as(tmp_path, song(), RATE, "mp3", "Café")
    shutil.copy(library / "notes.mid", tmp_path)
    shutil.copy(ROOT / "keynet" / "weights" / "audio.ckpt", tmp_path)
    (tmp_path / "set.m3u").write_text("#EXTINF:1,Très\nCafé.mp3\nmanqué.mp3", encoding="cp1252")
    calls = {
        "keynet --write-tags --tag-field comment --fast -j 1 set.m3u": f"Café.mp3\t{KEY}\nstatus 1",
        "keynet --lab keys.lab notes.mid": f"notes.mid\t{OTHER_KEY}\nstatus 0",
        "keynet --plot keys.png notes.mid": "status 2",
        "keynet --model audio.ckpt notes.mid": "status 2",
        "keynet --model pretrained-audio notes.mid": "status 1",
        "keynet-export audio.ckpt mine.onnx": "status error: exporting needs the complete install",
    }
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_LIBRARIES, *absent],
        input="\n".join(calls),
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.stdout.startswith("\n".join(calls.values())), done.stderr
    endings = ("no such file or directory", " matplotlib", "in a clone of keynet", " scipy")
    for line, ending in zip(done.stderr.splitlines(), endings, strict=True):
        assert line.endswith(ending)


@pytest.mark.parametrize(
    ("name", "contents", "command"),
    [
        ("pipx_metadata.json", "{}", "pipx inject tool matplotlib"),
        ("pyvenv.cfg", "home = /usr\nuv = 0.9\n", 'uv pip install --python "my python" matplotlib'),
        ("pyvenv.cfg", "home = /usr\n", '"my python" -m pip install matplotlib'),
    ],
)
def test_the_advice_fits_the_installer(tmp_path, monkeypatch, name, contents, command):
    (tmp_path / "tool").mkdir()
    (tmp_path / "tool" / name).write_text(contents)
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "tool"))
    monkeypatch.setattr(sys, "executable", "my python")
    with pytest.raises(KeynetError) as caught, needing("--plot", "matplotlib"):
        raise ModuleNotFoundError(name="matplotlib")
    assert str(caught.value) == f"--plot needs matplotlib; install it with: {command}"
