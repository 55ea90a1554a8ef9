"""The times of the README's run and of the scripts in jobs/, on 2 ranks."""

from manual.timing import show_cost
from programs import ROOT

FIRST_RUN = "--length 1e8 -p 0,0.9,1 --stimulus log:1e-12:1:13 --precision 1%"


def quick_presets():
    show_cost(f"mpirun -n 2 hpcghca run {FIRST_RUN}")
    for name in ("paper", "lattices", "networks", "avalanches"):
        show_cost(f"{ROOT}/jobs/{name}/run.sh quick")


def long_presets():
    show_cost(f"mpirun -n 2 hpcghca run {ROOT}/jobs/pair_error.toml")
    show_cost(f"{ROOT}/jobs/paper/run.sh full")


PARTS = quick_presets, long_presets
