import os

import pytest

from keynet.support import cores


@pytest.mark.parametrize(("allocated", "expected"), [("6", 6), ("32", 16), ("0", 1), ("", 16), ("2(x3)", 16)])
def test_a_slurm_allocation_is_a_limit(monkeypatch, allocated, expected):
    monkeypatch.setattr(cores, "cpu_count", lambda: 16)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", allocated)
    assert cores.usable_cores() == expected


def test_so_is_the_affinity(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {3}, raising=False)
    assert cores.usable_cores() == 1
