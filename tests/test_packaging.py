"""pyproject.toml lists by hand what goes into the wheel, and what it needs."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.runs import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_the_wheel_gets_every_file_of_the_package_and_its_configs():
    setup, shipped = PROJECT["tool"]["setuptools"], set()
    for package in setup["packages"]:
        folder = ROOT / setup["package-dir"].get(package, package.replace(".", "/"))
        for pattern in ["*.py", *setup["package-data"].get(package, [])]:
            shipped |= set(folder.glob(pattern))
    present = {path for top in ("keynet", "conf") for path in (ROOT / top).rglob("*") if path.is_file()}
    assert shipped == {path for path in present if path.suffix != ".pyc" and not path.name.startswith(".")}


def test_every_imported_library_is_a_declared_dependency():
    def plain(requirement):
        return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")

    source = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "keynet").rglob("*.py"))
    imported = set(re.findall(r"^ *(?:from (?=[\w.]+ import )|import )(\w+)", source, re.MULTILINE))
    declared, providers = set(map(plain, PROJECT["project"]["dependencies"])), packages_distributions()
    libraries = imported - sys.stdlib_module_names - {"keynet"}
    assert "torch" in libraries
    assert [name for name in libraries if declared.isdisjoint(map(plain, providers[name]))] == []
