"""How much of the machine this process may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path, PurePosixPath

CONTROL_GROUPS = Path("/sys/fs/cgroup")
MEMBERSHIPS = Path("/proc/self/cgroup")
# For each controller, the files that state its limit in versions 2 and 1 of control groups.
_FILES = {
    "cpu": (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]),
    "memory": (["memory.max"], ["memory.limit_in_bytes"]),
}
_earlier_limits: list[tuple[int, int]] = []


def usable_cores() -> int:
    """Count the cores that this process may run on, and that its container has time for."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min([cores, *(ceil(quota / period) for quota, period in _limits("cpu"))])


def limit_memory(more: int | None = None) -> None:
    """Let this process take so many more bytes, or half of the machine's. Only Linux obeys.

    It never gets more than half of what its container has.
    """
    if sys.platform == "linux":
        import resource

        page = resource.getpagesize()
        used = page * int(Path("/proc/self/statm").read_text().split()[5])
        more = page * os.sysconf("SC_PHYS_PAGES") // 2 if more is None else more
        limit = used + min([more, *(total // 2 for (total,) in _limits("memory"))])
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if 0 <= limit < (sys.maxsize if soft == resource.RLIM_INFINITY else soft):
            _earlier_limits.append((soft, hard))
            resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))


def lift_memory_limit() -> None:
    """Undo every call of ``limit_memory``."""
    while _earlier_limits:
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, _earlier_limits.pop())


def _limits(controller: str) -> Iterator[list[int]]:
    """Yield the numbers of each limit that is set on our control group, or on one above it."""
    for files in _limit_files(controller, CONTROL_GROUPS, MEMBERSHIPS, os.getpid()):
        with suppress(OSError):  # The group has been removed since.
            words = " ".join(file.read_text() for file in files).split()
            if words and all(map(str.isdigit, words)):  # No limit is written as "max" or as -1.
                yield list(map(int, words))


@cache
def _limit_files(controller: str, root: Path, memberships: Path, pid: int) -> list[list[Path]]:
    """Find the files once in each process, as a race asks for the cores in every call."""
    groups = {"": "/", controller: "/"}  # Version 2 has one tree, which names no controller.
    with suppress(OSError):  # Only Linux has control groups.
        for line in os.fsdecode(memberships.read_bytes()).splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    found = []
    for tree, names in zip(("", controller), _FILES[controller], strict=True):
        own = PurePosixPath(groups[tree].lstrip("/"))
        found += [[root / tree / group / name for name in names] for group in (own, *own.parents)]
    return [files for files in found if os.path.exists(files[0])]
