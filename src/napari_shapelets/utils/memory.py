"""Deciding whether a job fits in memory before it starts.

The memory that is free to a process is the least that any limit leaves it: the computer's own,
a container's or a cluster job's (a cgroup), `ulimit`, and what SLURM allotted.
"""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from .errors import warn

HEATMAP_BYTES_PER_PIXEL = 48
# The rest of the free memory is left for the viewer, and for what the estimates overlook.
USABLE_FRACTION = 0.7

_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
# For cgroup v2 and v1: the files of the limit and of its use, and the entry of memory.stat for
# the cached files, which count as used but are given up on demand.
_CGROUP_NAMES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
# In bytes. Version 1 writes nearly 2⁶³ for no limit; reading such a group's use would waste time.
_NO_LIMIT = 1 << 62
_SLURM_UNIT = 1 << 20  # Bytes.

_ceiling = math.inf
"""The resident size, in bytes, that a worker's share allows it."""


def share_memory(workers: int) -> None:
    """Make this process claim only its share. Call it as each of `workers` processes starts."""
    global _ceiling
    resident = psutil.Process().memory_info().rss
    _ceiling = resident + _left_to_share(resident) / workers if workers > 1 else math.inf


def free_memory() -> float:
    """How many more bytes this process may take."""
    resident = psutil.Process().memory_info().rss
    return max(0, min(_left_to_share(resident), _ceiling - resident, *_left_under_ulimit()))


def fits_in_memory(size: float) -> bool:
    """Whether `size` more bytes leave room for the viewer and everything else."""
    return size <= USABLE_FRACTION * free_memory()


def must_go_lazy(size: float) -> bool:
    """Whether a job of `size` bytes has to go lazy, in which case the user is told."""
    if fits_in_memory(size):
        return False
    warn(
        f"This image needs about {size / 1e9:.1f} GB, more than is free, so the results are "
        "lazy Dask arrays. View or save them a part at a time."
    )
    return True


def _left_to_share(resident: int) -> float:
    """Under the limits that hold for several processes together."""
    host = psutil.virtual_memory().available
    return min(host, _slurm_allotment() - resident, *_left_in_cgroups())


def _left_under_ulimit() -> Iterator[int]:
    """`ulimit -v` and `-d` count what a process has reserved, used or not."""
    if sys.platform != "linux":  # Elsewhere they are absent, or not enforced.
        return
    process = psutil.Process()
    used = process.memory_info()
    for kind, reserved in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
        limit, _ = process.rlimit(kind)
        if limit != psutil.RLIM_INFINITY:
            yield limit - reserved


def _slurm_allotment() -> float:
    """Some clusters set no cgroup, but watch a job and kill it. Zero means the whole node."""

    def setting(name: str) -> int:
        text = os.environ.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    allotted = setting("MEM_PER_NODE") or setting("MEM_PER_CPU") * setting("CPUS_ON_NODE")
    return allotted * _SLURM_UNIT or math.inf


def _left_in_cgroups() -> Iterator[int]:
    for folder in _cgroup_folders():
        for limit, usage, cached in _CGROUP_NAMES:
            # The other version's files are absent, and "max" stands for no limit.
            with suppress(OSError, ValueError):
                allowed = int((folder / limit).read_text())
                if allowed >= _NO_LIMIT:
                    continue
                left = allowed - int((folder / usage).read_text())
                entries = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield left + int(entries.get(cached, 0))


def _cgroup_folders() -> Iterator[Path]:
    """This process's group and those above it, any of which may hold the limit.

    In a container only the topmost may exist, and is then the container's own.
    """
    with suppress(OSError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                group = PurePosixPath(name.lstrip("/"))
                yield from (_CGROUPS / controllers / each for each in (group, *group.parents))
