"""Every figure of docs/performance.md, on this machine. It needs 2 idle cores and a C++ compiler.

PYTHONPATH=tests python -m benchmarks.performance [PART...]
"""

import sys
import time
import traceback

from benchmarks import (
    avalanche_speed,
    engines,
    footprint,
    forecasts,
    lattice_speed,
    network_peers,
    network_speed,
    peers,
    presets,
    speed,
    sweeps,
)

MODULES = (
    *(speed, sweeps, engines, lattice_speed, network_speed, avalanche_speed),
    *(footprint, forecasts, peers, network_peers, presets),
)
PARTS = {part.__name__: part for module in MODULES for part in module.PARTS}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no part is named {min(unknown)}; choose among {', '.join(PARTS)}")
    sys.stdout.reconfigure(line_buffering=True)
    failed = []
    for name in sys.argv[1:] or PARTS:
        print(f"== {name}")
        began = time.perf_counter()
        try:
            PARTS[name]()
        except Exception:  # one part must not cost the hours of the others
            traceback.print_exc()
            failed.append(name)
        print(f"({time.perf_counter() - began:.0f} s)")
    sys.exit(f"these parts failed: {', '.join(failed)}" if failed else 0)
