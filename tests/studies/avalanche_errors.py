"""The scatter of the avalanches' estimates over seeds, beside their errors (docs/avalanches.md).

PYTHONPATH=tests python -m studies.avalanche_errors [SEEDS]
"""

import multiprocessing
import sys
import tempfile
import warnings
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.system.printing import as_text

SWEEPS = {
    "square": {"dimensions": 2, "p": "lin:0.395:0.407:5", "max_steps": 256, "trials": 2e4},
    "cube": {"dimensions": 3, "p": "lin:0.216:0.223:5", "max_steps": 256, "trials": 3e4},
    "8 diluted squares": {
        **{"network": "square:256", "keep": 0.8, "realisations": 8},
        **{"p": "lin:0.48:0.52:5", "max_steps": 128, "trials": 2500},
    },
}


def one_seed(options):
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(StringIO()):
        path = hpcghca.avalanches(**options, output=Path(folder, "a.nc"), quiet=True)
        middle = analysis.open_result(path)[["mean_size", "mean_size_stderr"]].isel(p=2)
        return analysis.avalanches(path).drop_vars("note").merge(middle).squeeze()


def _seeded(sweep, seed):
    return {"seed": seed} | ({"network_seed": 100 * seed} if "network" in sweep else {})


def main(seeds="100"):
    rows = []
    with multiprocessing.get_context("spawn").Pool() as pool, warnings.catch_warnings():
        for name, sweep in SWEEPS.items():
            found = xr.concat(
                pool.map(one_seed, [sweep | _seeded(sweep, x) for x in range(int(seeds))]), "seed"
            )
            for quantity in (
                "mean_size",
                "critical_p",
                "delta",
                "theta",
                "tau",
                "gamma",
                "gamma_by_scaling",
            ):
                values, errors = found[quantity], found[f"{quantity}_stderr"]
                row = {"sweep": name, "quantity": quantity, "seeds": int(values.count())}
                row |= {"mean": float(values.mean()), "scatter": float(values.std(ddof=1))}
                rows.append(
                    row | {"error over scatter": round(float(errors.mean()) / row["scatter"], 2)}
                )
    print(as_text(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
