"""The manual's links as plain files, and the page of public names."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest
import torch
from markdown_it import MarkdownIt

import keynet

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "lite/README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]
API = (ROOT / "docs/api.md").read_text("utf-8")
PUBLIC_NAMES = sorted(set(re.findall(r"`(keynet\.[\w.]+)", API)))
_MARKDOWN = MarkdownIt().enable("table")


def anchors_of(page: Path) -> set[str]:
    headings = re.findall(r"<h\d>(.*)</h\d>", _MARKDOWN.render(page.read_text("utf-8")))
    return {re.sub(r"<.*?>|&\w+;|[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


def broken_links(page: Path) -> list[str]:
    def is_broken(link: str) -> bool:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return not target.exists() or bool(anchor and anchor not in anchors_of(target))

    links = re.findall(r'(?:href|src)="(?!https?:)(.*?)"', _MARKDOWN.render(page.read_text("utf-8")))
    return [link for link in links if is_broken(link)]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_no_link_is_broken(page):
    assert broken_links(page) == []


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `--fast` rule\n[a](#the---fast-rule) [b](page.md#slow) ![c](gone.png) `[d](code)`")
    assert broken_links(page) == ["page.md#slow", "gone.png"]


@pytest.mark.parametrize("name", PUBLIC_NAMES)
def test_a_public_name_is_in_the_python_reference(name):
    value = pkgutil.resolve_name(name)
    documented = re.findall(
        r"^::: (.*)", (ROOT / "docs/reference/python.md").read_text("utf-8"), re.MULTILINE
    )
    assert {value, type(value)} & {pkgutil.resolve_name(each) for each in documented}
    # A dataclass with no docstring is given its signature as one.
    assert value.__doc__ and not value.__doc__.startswith(name.rpartition(".")[2] + "(")


def test_the_page_of_public_names_has_all_of_the_package_with_its_arguments():
    assert {f"keynet.{name}" for name in keynet.__all__} <= set(PUBLIC_NAMES)
    for call in (keynet.detect, keynet.Listener):
        listed = re.search(rf"`keynet\.{call.__name__}\((.*?)\)`", API)[1]
        assert re.findall(r"(?:^|, )(\w+)", listed) == list(inspect.signature(call).parameters)


def test_the_example_prints_what_it_says(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", API, re.DOTALL)
    torch.manual_seed(0)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # ([^:\n]*)", example)


def test_the_version_is_the_same_everywhere():
    assert re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)[1] == keynet.__version__
    assert f"\nversion: {keynet.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
