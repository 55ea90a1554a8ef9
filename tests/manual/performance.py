"""Every figure of docs/performance.md, on this machine. It needs 2 idle cores and a C++ compiler.

PYTHONPATH=tests python -m manual.performance [PART...]
"""

import os
import subprocess
import sys
import time

from manual import (
    avalanche_speed,
    engines,
    footprint,
    lattice_speed,
    network_peers,
    network_speed,
    peers,
    speed,
    sweeps,
)
from programs import NARROW_TARGETS


def avx2():
    """The parts that compare with C again, with both compiled for AVX2 alone."""
    parts = "yardstick", "states", "lattice_yardstick", "small_lattices"
    command = [sys.executable, "-m", "manual.performance", *parts]
    subprocess.run(command, env=os.environ | NARROW_TARGETS["avx2"], check=True)


MODULES = (
    *(speed, sweeps, engines, lattice_speed, network_speed, avalanche_speed),
    *(footprint, peers, network_peers),
)
PARTS = {part.__name__: part for part in (*(x for each in MODULES for x in each.PARTS), avx2)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no part is named {min(unknown)}; choose among {', '.join(PARTS)}")
    sys.stdout.reconfigure(line_buffering=True)
    for name in sys.argv[1:] or PARTS:
        print(f"== {name}")
        began = time.perf_counter()
        PARTS[name]()
        print(f"({time.perf_counter() - began:.0f} s)")
