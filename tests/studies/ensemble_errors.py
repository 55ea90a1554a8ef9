"""The errors over realisations and those of peaks, against their scatter over seeds.

PYTHONPATH=tests python -m studies.ensemble_errors FOLDER [FIRST_SEED] [SEEDS]

The runs stay in the folder, so that a change to the analysis needs no new ones.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.system.printing import as_text

THRESHOLD = {"weights": "exponential", "recovery": 0.3, "stimulus": 1e-3, "clusters": True}
WORLD = THRESHOLD | {"network": "small-world:500:10:0.6", "threshold": "lin:1:3:21"}
DENSE = THRESHOLD | {"network": "random:100:20", "normalise": True, "stimulus": 5e-3}
DILUTED = {"network": "ring:500", "keep": 0.9, "p": 1, "states": 10, "stimulus": "log:1e-5:1:21"}
CASES = {
    "one small world, 3e3 steps": WORLD | {"steps": 3000},
    "one small world, 3e4 steps": WORLD | {"steps": 3e4, "burn_in": 1000},
    "one dense network, 1e4 steps": DENSE | {"threshold": "lin:0.02:0.3:29", "steps": 1e4},
    "8 small worlds": WORLD | {"realisations": 8, "steps": 3000},
    "8 diluted rings": DILUTED | {"realisations": 8, "steps": 3000},
    "avalanches on 8 networks": {"network": "random:300:3", "p": "0.1,0.2", "realisations": 8},
}
MEANS = "stationary_rate", "activity_std", "activity_autocorrelation", "second_cluster", "mean_size"


def estimates(case, seed, folder):
    options, path = CASES[case], folder / f"{list(CASES).index(case)}-{seed}.nc"
    run = hpcghca.avalanches if "avalanches" in case else hpcghca.run
    if "realisations" in options:
        options = options | {"network_seed": 100 * seed}
    if not path.exists():
        run(**options, seed=seed, output=path, quiet=True)
    result = analysis.open_result(path)
    found = {x: (result[x], result[f"{x}_stderr"]) for x in MEANS if x in result}
    found = found if "realisations" in options else {}
    if "threshold" in options:
        peaks = analysis.transition(result)
        for name in peaks.indicator.values:
            own = peaks.sel(indicator=name)
            found[f"peak of {name}"] = own.peak, own.peak_stderr
    elif "stimulus" in options:
        ranges = analysis.simulation_range(result)
        found["range"] = ranges.delta_lambda_db, ranges.delta_lambda_db_stderr
    return found


def rows(case, seeds, folder):
    each = [estimates(case, seed, folder) for seed in seeds]
    for name in each[0]:
        values, errors = (xr.concat([x[name][at] for x in each], "seed") for at in (0, 1))
        values = values.where(errors > 0)
        misses = abs(values - values.mean("seed")) / errors
        ratios = np.sqrt((errors**2).mean("seed") / values.var("seed", ddof=1))
        yield {
            "case": case,
            "estimate": name,
            "given": f"{int(values.count())} of {values.size}",
            "error_over_scatter": round(float(ratios.median()), 2),
            "rms": round(float(np.sqrt((misses**2).mean())), 2),
            "beyond_4": int((misses > 4).sum()),
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder, first, count = (
        Path(sys.argv[1]),
        *map(int, (*sys.argv[2:], *(1, 60)[len(sys.argv) - 2 :])),
    )
    folder.mkdir(exist_ok=True)
    seeds = range(first, first + count)
    print(as_text([row for case in CASES for row in rows(case, seeds, folder)]))
