"""Getting the compiled kernels to every rank."""

import socket
from collections.abc import Callable

from hpcghca.errors import first_few
from hpcghca.kernels import cache
from hpcghca.parallel.world import Group


def shared_kernels(
    world: Group, engine: str, say: Callable[[str], None], heed: Callable[[], None] = lambda: None
) -> cache.Kernels:
    """One rank for each kind of CPU reads the cache, or compiles; the others get its bytes.

    While it compiles it calls `heed`, whose failure is raised on all ranks.
    """

    def announce(compiles: bool, why: str) -> None:
        hosts = sorted(set(filter(None, world.gather(socket.gethostname() if compiles else ""))))
        if hosts:
            say(f"compiling the {engine} engine on {first_few(hosts, 3)} ({why})")

    with world.split(cache.fingerprint(engine)) as alike:
        image = alike.leader_does(lambda: cache.read_cache(engine))
        compiles = alike.leads and not image
        announce(compiles, "up to a minute, once for each kind of CPU")
        fresh = world.each_gets(lambda: cache.kernel_image(engine, heed) if compiles else b"")
        kernels = cache.load_image(image or alike.broadcast(fresh))
    announce(not kernels, "this version of numba cannot store or share it")
    kernels = kernels or cache.compile_kernels(engine)
    world.meet()  # so that no clock counts the wait
    return kernels
