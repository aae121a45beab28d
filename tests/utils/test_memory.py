"""The guard sees each kind of limit."""

import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from napari_shapelets.utils import memory

GB = 1 << 30


@pytest.fixture(autouse=True)
def large_computer(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=800 * GB))
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_ceiling", memory._ceiling)
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)


V1 = {
    "memory.limit_in_bytes": 4 * GB,
    "memory.usage_in_bytes": 3 * GB,
    "memory.stat": f"inactive_file 0\ntotal_inactive_file {GB}",
}
V2 = {"memory.max": 4 * GB, "memory.current": 3 * GB, "memory.stat": f"anon 5\ninactive_file {GB}"}
UNLIMITED = V2 | {"memory.max": "max"}
CGROUPS = {
    "v2, container": ("0::/", {".": V2}, 2),
    "v2, limit above": ("0::/job/step", {"job": V2, "job/step": UNLIMITED}, 2),
    "v2, no limit": ("0::/job", {"job": UNLIMITED}, 800),
    "v1": ("5:cpu:/other\n4:memory:/job", {"memory/job": V1}, 2),
    "v1, container": ("4:memory:/docker/abc", {"memory": V1}, 2),
    "v1, another's group": ("4:memory:/job", {"memory/other": V1}, 800),
}


@pytest.mark.parametrize("case", CGROUPS)
def test_cgroups(case, tmp_path):
    memberships, groups, expected = CGROUPS[case]
    (tmp_path / "cgroup").write_text(memberships + "\n")
    for folder, files in groups.items():
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (tmp_path / folder / name).write_text(f"{content}\n")
    assert memory.free_memory() == expected * GB


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"MEM_PER_NODE": "102400"}, 100),
        ({"MEM_PER_CPU": "25600", "CPUS_ON_NODE": "4"}, 100),
        ({"MEM_PER_NODE": "0"}, 800),
    ],
)
def test_slurm(settings, expected, monkeypatch):
    for name, value in settings.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert memory.free_memory() == pytest.approx(expected * GB, rel=0.05)


def test_a_worker_takes_only_its_share():
    assert memory.fits_in_memory(500 * GB)
    memory.share_memory(4)
    assert memory.fits_in_memory(135 * GB)
    assert not memory.fits_in_memory(145 * GB)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
def test_under_ulimit_what_fits_can_be_had_and_what_does_not_cannot():
    script = """
import resource, numpy, psutil
from napari_shapelets.utils.memory import fits_in_memory

for kind, used in (resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data"):
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), used) + 10**8, before[1]))
    assert fits_in_memory(6e7) and not fits_in_memory(1.2e8)
    numpy.empty(6 * 10**7, "u1")
    resource.setrlimit(kind, before)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
