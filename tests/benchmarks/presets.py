"""The times of the README's run and of the presets in jobs/ that are for a laptop, on 2 ranks."""

import tempfile

from benchmarks.timing import show_cost
from programs import ROOT, execute

FIRST_RUN = "--length 1e8 -p 0,0.9,1 --stimulus log:1e-12:1:13"


def presets():
    for options in (FIRST_RUN, "", "--dimensions 2"):
        show_cost(f"mpirun -n 2 hpcghca run {options}")
    for name in ("paper", "lattices", "networks", "avalanches"):
        show_cost(f"{ROOT}/jobs/{name}/run.sh quick")
    show_cost(f"mpirun -n 2 hpcghca run {ROOT}/jobs/pair_error.toml")


def analyses():
    """A long raster, and the theories of networks for about 1e7 and 1e6 edges times points."""
    raster = "--steps 1e5 --raster-cells 0:998 --raster-steps 0:1e5"
    for options, commands in (
        (
            f"random:998:40 --threshold 2 --stimulus 0.005 {raster}",
            ("plot -o a.png", "spikes --format csv"),
        ),
        ("random:1e4:10 -p lin:0.05:0.15:5 --steps 100", ("compare", "compare --no-theory")),
        (
            "random:68:60 --weights exponential --threshold lin:1:18:12 --steps 100",
            ("compare", "compare --no-theory"),
        ),
    ):
        with tempfile.TemporaryDirectory() as folder:
            execute(f"hpcghca run --network {options} -o {folder}/run.nc")
            for command in commands:
                show_cost(f"hpcghca-analysis {command} {folder}/run.nc")


PARTS = presets, analyses
