"""Getting the compiled kernels to every rank."""

from collections.abc import Callable

from hpcghca.kernels import cache
from hpcghca.parallel.world import Group


def shared_kernels(world: Group, say: Callable[[str], None]) -> cache.Advance:
    """One rank for each kind of CPU reads the cache, or compiles; the others get its bytes."""
    if world.leads and not cache.read_cache():
        say("compiling the kernels for this CPU (about 10 s)")
    with world.split(cache.fingerprint()) as alike:
        return cache.load_kernels(alike.leader_does(cache.kernel_image))
