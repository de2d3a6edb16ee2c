"""Tables in Markdown, and their places in docs/models/benchmarks.md."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from keynet.errors import KeynetError
from keynet.io.atomic import replacing


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def machine() -> str:
    description = Path("/proc/cpuinfo").read_text() if platform.system() == "Linux" else ""
    model = re.search(r"model name\s*: (.*)", description)
    cores = f"{os.cpu_count()} {'virtual ' if 'hypervisor' in description else ''}cores"
    processor = model[1] if model else platform.processor()
    return f"{processor}, {cores}, {platform.system()}, Python {platform.python_version()}"


def note_machine(page: Path, part: str) -> None:
    """Move the part to this machine's line, in the page's list of machines."""
    lines = page.read_text(encoding="utf-8").partition("<!-- machines -->")[2].partition("<!-- /")[0]
    machines = {
        name: [each for each in parts.split(", ") if each != part]
        for name, parts in re.findall(r"^- (.*): (.*)$", lines, re.MULTILINE)
    }
    machines.setdefault(machine(), []).append(part)
    rewrite(
        page,
        "machines",
        "\n".join(f"- {name}: {', '.join(parts)}" for name, parts in machines.items() if parts),
    )


def rewrite(page: Path, part: str, text: str) -> None:
    """Replace what stands between the part's two markers."""
    opening, closing = f"<!-- {part} -->", f"<!-- /{part} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(opening)
    _, found, after = rest.partition(closing)
    if not found:
        raise KeynetError(f"{page}: lacks the markers {opening} and {closing}")
    with replacing(page) as temporary:
        temporary.write_text(f"{before}{opening}\n{text}\n{closing}{after}", encoding="utf-8")
