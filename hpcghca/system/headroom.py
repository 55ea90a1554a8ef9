"""The memory that this process may use: what the machine, its job and `ulimit` leave it."""

import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

OWN_CGROUPS = Path("/proc/self/cgroup")
CGROUP_ROOT = Path("/sys/fs/cgroup")
# In both versions of memory.stat, what the kernel cannot take back as it can cached files.
_HELD = "anon", "shmem", "total_rss", "total_shmem"
LEAST_ROOM = 2**26  # bytes; a chunk of netCDF, a buffer of BLAS, or a library that is loaded late


class Limit(NamedTuple):
    name: str  # of a cgroup, one that all who share it agree on
    size: int
    used: int


def cgroup_limits() -> list[Limit]:
    """The limits on memory that SLURM or a container has set."""
    limits = []
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            own = CGROUP_ROOT / controllers / name.lstrip("/")
            for folder in (own, *own.parents):
                for limit in (folder / "memory.max", folder / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        size = int(limit.read_text())
                        limits.append(Limit(str(limit.stat().st_ino), size, _used(folder)))
    return limits


def _used(cgroup: Path) -> int:
    with suppress(OSError, ValueError):
        counts = dict(line.split() for line in (cgroup / "memory.stat").read_text().splitlines())
        names = _HELD[:2] if "anon" in counts else _HELD[2:]
        return sum(int(counts.get(name, 0)) for name in names)
    return resident_bytes()


def process_limits() -> list[Limit]:
    held = psutil.Process().memory_info()
    kinds = (
        ("ulimit -v", resource.RLIMIT_AS, held.vms),
        ("ulimit -m", resource.RLIMIT_RSS, held.rss),  # which SLURM sets, and Linux leaves to us
        ("ulimit -d", resource.RLIMIT_DATA, getattr(held, "data", 0)),  # only Linux tells
    )
    limits = (Limit(name, resource.getrlimit(kind)[0], used) for name, kind, used in kinds)
    return [limit for limit in limits if limit.size != resource.RLIM_INFINITY]


def free_on_the_machine() -> int:
    return int(psutil.virtual_memory().available)


def resident_bytes() -> int:
    return int(psutil.Process().memory_info().rss)


def headroom() -> int:
    """The bytes that it may still take."""
    left = [limit.size - limit.used for limit in cgroup_limits() + process_limits()]
    return max(0, min([free_on_the_machine(), *left]))


@contextmanager
def confined_to(share: int) -> Iterator[None]:
    """Meanwhile this process and its children see no more headroom than this."""
    before = resource.getrlimit(resource.RLIMIT_RSS)
    with suppress(ValueError):  # it is beyond a limit already
        resource.setrlimit(
            resource.RLIMIT_RSS, (resident_bytes() + min(share, headroom()), before[1])
        )
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_RSS, before)


def is_exhausted() -> bool:
    """Whether a library that fails now, without saying why, has likely run out of memory."""
    return headroom() < LEAST_ROOM
