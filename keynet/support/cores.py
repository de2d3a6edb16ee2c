"""How many cores this process may use, which in a container or a Slurm job is fewer than the machine has."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The least of the process's affinity, its cgroups' quotas and its Slurm allocation; at least 1."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    with suppress(KeyError, ValueError):  # not every cluster binds a task to its cores
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    for group in _own_groups():
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = map(int, _quota_and_period(group))
            if quota > 0:
                limits.append(math.ceil(quota / period))
    return max(min(limits), 1)


def _own_groups() -> Iterator[Path]:
    """The process's CPU cgroups and all above them. A container may see only the topmost, which is its own."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIPS.read_text(encoding="utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                top, group = _CGROUPS / ("cpu" if controllers else ""), Path(name.lstrip("/"))
                yield from (top / each for each in (group, *group.parents))


def _quota_and_period(group: Path) -> list[bytes]:
    """With no limit, the quota is `max` in cgroup v2 and -1 in v1."""
    if (group / "cpu.max").exists():
        return (group / "cpu.max").read_bytes().split()
    return [(group / name).read_bytes() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")]
