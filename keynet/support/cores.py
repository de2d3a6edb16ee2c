"""How many cores this process may use, which in a container or a Slurm job is fewer than the machine has."""

import os

from loky import cpu_count


def usable_cores() -> int:
    """The least of the process's affinity, its container's quota and its Slurm allocation."""
    allocated = os.environ.get("SLURM_CPUS_PER_TASK", "")  # not every cluster binds a task to its cores
    return max(min(cpu_count(), int(allocated)), 1) if allocated.isdecimal() else cpu_count()
