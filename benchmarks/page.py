"""Tables in Markdown, and their places in docs/benchmarks.md."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from keynet.errors import KeynetError
from keynet.io.atomic import replacing


class Target(NamedTuple):
    title: str
    value: float
    limit: float
    is_floor: bool = False

    def row(self) -> list[str]:
        is_met = self.value >= self.limit if self.is_floor else self.value <= self.limit
        bound = f"at {'least' if self.is_floor else 'most'} {self.limit:.3g}"
        return [
            self.title,
            f"{self.value:.{0 if self.value >= 100 else 2}f}",
            bound,
            "met" if is_met else "**missed**",
        ]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def target_table(*targets: Target) -> str:
    return table(["measure", "measured", "target", ""], map(Target.row, targets))


def hardware() -> str:
    description = Path("/proc/cpuinfo").read_text() if platform.system() == "Linux" else ""
    model = re.search(r"model name\s*: (.*)", description)
    cores = f"{os.cpu_count()} {'virtual ' if 'hypervisor' in description else ''}cores"
    processor = model[1] if model else platform.processor()
    return f"Measured on {processor}, {cores}, {platform.system()}, Python {platform.python_version()}."


def rewrite(page: Path, part: str, text: str) -> None:
    """Replace what stands between the part's two markers."""
    opening, closing = f"<!-- {part} -->", f"<!-- /{part} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(opening)
    _, found, after = rest.partition(closing)
    if not found:
        raise KeynetError(f"{page}: lacks the markers {opening} and {closing}")
    with replacing(page) as temporary:
        temporary.write_text(f"{before}{opening}\n{text}\n{closing}{after}", encoding="utf-8")
