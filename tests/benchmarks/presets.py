"""The times of the README's run and of the presets in jobs/ that are for a laptop, on 2 ranks."""

from benchmarks.timing import show_cost
from programs import ROOT

FIRST_RUN = "--length 1e8 -p 0,0.9,1 --stimulus log:1e-12:1:13"


def presets():
    for options in (FIRST_RUN, "", "--dimensions 2"):
        show_cost(f"mpirun -n 2 hpcghca run {options}")
    for name in ("paper", "lattices", "networks", "avalanches"):
        show_cost(f"{ROOT}/jobs/{name}/run.sh quick")
    show_cost(f"mpirun -n 2 hpcghca run {ROOT}/jobs/pair_error.toml")


PARTS = (presets,)
