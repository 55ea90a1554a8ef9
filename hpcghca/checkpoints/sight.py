"""Whether every rank can reach the output's folder."""

import socket
from contextlib import suppress
from pathlib import Path

from hpcghca.errors import InputError, first_few
from hpcghca.files import draft_of, writing
from hpcghca.parallel.world import Group
from hpcghca.stale_names import patiently

STRANGE_FOLDER_SECONDS = 2.0
MAX_HOSTS_NAMED = 8


def check_sight(world: Group, output: Path) -> None:
    """The leader makes a file of a new name, which each rank must then open for writing."""

    def make_probe() -> tuple[Path, int]:
        probe = draft_of(output)
        with writing(output):
            probe.touch()
            return probe, output.parent.stat().st_ino

    probe, inode = world.leader_does(make_probe)
    faults = world.gather(_fault(probe, inode))

    def judge() -> None:
        probe.unlink(missing_ok=True)
        blind = [(rank, *fault) for rank, fault in enumerate(faults) if fault]
        if blind:
            hosts = list(dict.fromkeys(host for _, host, _ in blind))
            named = first_few(hosts, MAX_HOSTS_NAMED)
            raise InputError(
                f"host {named} cannot see or write the output's folder, "
                f"{output.parent.absolute()}, as rank 0 does (rank {blind[0][0]}: {blind[0][2]}). "
                "Checkpoints need it: use a file system that all hosts share"
            )

    world.leader_does(judge)


def _fault(probe: Path, inode: int) -> tuple[str, str] | None:
    seconds: float | None = STRANGE_FOLDER_SECONDS
    with suppress(OSError):
        if probe.parent.stat().st_ino == inode:
            seconds = None  # it seems to be the leader's folder, so the name may just be late
    try:
        patiently(lambda: probe.open("r+b").close(), probe, seconds)
    except OSError as error:
        return socket.gethostname(), str(error.strerror)
    return None
