"""The errors of phases, of `dynamics` and of populations, over their scatter between seeds.

PYTHONPATH=tests python -m studies.courses [SEEDS]
"""

import os
import sys
import tempfile

import numpy as np
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis

FLASH = {"states": 10, "stimulus": 1e-3, "course": "pulse:60:90"}
INHIBITED = {"network": "random:300:10", "population": "I=20%,inhibitory", "stimulus": 0.003}
SYSTEMS = {
    "long chain": FLASH | {"length": 1e6, "p": 0.9, "steps": 600},
    "short chain": FLASH | {"length": 2e4, "p": 0.9, "steps": 9600},
    "sure waves": FLASH | {"length": 3000, "p": 1, "steps": 19200, "burn_in": 19200},
    "lattice": {"dimensions": 2, "length": 64, "p": 0.35, "stimulus": 0.002}
    | {"course": "sine:50:0.8", "steps": 6400},
    "network": INHIBITED | {"p": 0.11, "course": "sine:40:0.8", "steps": 25600},
    "dendrite": {"network": "tree:127:2:0.5", "population": "root=0:1", "p": 0.8}
    | {"stimulus": 0.002, "steps": 20000},
}


def ratios(options, seeds):
    """The rms error over the scatter; for several phases or populations, the median of that."""
    rows = []
    for seed in range(seeds):
        found = xr.load_dataset(hpcghca.run(**options, seed=seed, quiet=True, overwrite=True))
        own = found[
            [x for x in found if x.startswith(("firing_", "phase_rate", "population_rate"))]
        ]
        rows.append(own.merge(analysis.dynamics(found)) if "phase" in found.dims else own)
    table = xr.concat(rows, "seed", combine_attrs="drop")
    return {
        name: float((np.sqrt((table[f"{name}_stderr"] ** 2).mean("seed")) / scatter).median())
        for name in table
        if f"{name}_stderr" in table and (scatter := table[name].std("seed", ddof=1)).max() > 0
    }


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    for system, options in SYSTEMS.items():
        found = ratios(options, int(sys.argv[1]) if sys.argv[1:] else 200)
        print(f"{system}:", ", ".join(f"{name} {x:.2f}" for name, x in found.items()), flush=True)
