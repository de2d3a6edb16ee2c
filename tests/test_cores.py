import os

import pytest

from keynet.support import cores


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """64 cores, of which the process may run on 16."""
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(16)), raising=False)
    monkeypatch.setattr(cores, "_MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    return tmp_path


@pytest.mark.parametrize(
    ("memberships", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000\n"}, 16),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "3200000 100000\n"}, 16),
        ("0::/pod/job", {"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "400000 100000"}, 2),
        ("0::/pod/job", {"other/cpu.max": "200000 100000", "pod/job/cpu.max": "400000 100000"}, 4),
        ("4:memory:/a\n2:cpu,cpuacct:/b\n0::/", version_1("cpu/a", 100000) | version_1("cpu/b", 500000), 5),
        ("2:cpu,cpuacct:/docker/unseen", version_1("cpu", 200000), 2),
        ("1:cpu:/", version_1("cpu", -1), 16),
        ("nonsense", {"cpu.max": ""}, 16),
    ],
)
def test_cgroup_quotas(machine, memberships, files, expected):
    for name, text in (files | {"memberships": memberships}).items():
        (machine / name).parent.mkdir(parents=True, exist_ok=True)
        (machine / name).write_text(text)
    assert cores.usable_cores() == expected


def test_slurm_and_a_system_without_affinity(machine, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    assert cores.usable_cores() == 64
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    assert cores.usable_cores() == 6
