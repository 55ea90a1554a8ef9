"""The exponents, thresholds and error bars of large lattices in the manual, at n = 3.

PYTHONPATH=tests python -m studies.lattice_physics [PART...]
"""

import math
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import hpcghca_analysis as analysis
from chains import make_point, measure
from programs import ENVIRONMENT, as_flags

THRESHOLDS = {2: (0.40099, 4e-5), 3: (0.2196, 2e-5)}  # and their errors


def simulate(**options):
    with tempfile.TemporaryDirectory() as folder:
        command = ["mpirun", "-n", "2", "hpcghca", "run", "--quiet", *as_flags(options)]
        subprocess.run(command, cwd=folder, env=ENVIRONMENT, check=True, capture_output=True)
        return analysis.open_result(Path(folder, "hpcghca.nc"))


def listed(values):
    return ",".join(f"{value:.6g}" for value in values)


def sure_exponent():
    """Sides and times keep their ratio to the wait, so the transient is one share of each."""
    for dimensions, spacings in ((2, 40), (3, 8)):
        waits, errors = [], []
        for stimulus, replicas in ((1e-4, 400), (10**-5.5, 100), (1e-7, 30)):
            scale = stimulus ** (-1 / (dimensions + 1))
            sizes = {"length": round(spacings * scale), "steps": round(10 * scale)}
            sizes |= {"burn_in": sizes["steps"], "replicas": replicas}
            found = simulate(dimensions=dimensions, p=1, stimulus=stimulus, **sizes)
            waits.append(1 / found.firing_rate.item() - 2)
            errors.append(found.firing_rate_stderr.item() / found.firing_rate.item() ** 2)
        # Differences drop the constant in wait = A·λ^-m + c.
        first, second = np.diff(waits)
        error = math.hypot(
            errors[0] / first, errors[1] * (1 / first + 1 / second), errors[2] / second
        )
        print(
            f"d = {dimensions}: waits {listed(waits)}, "
            f"exponent {math.log(second / first, 10**1.5):.4f} ± {error / math.log(10**1.5):.4f}"
        )


def threshold():
    """At p_c the activity decays as a power, so its logarithm has no bend against log time."""
    for dimensions, side, steps, spacing in ((2, 4096, 16_384, 2e-4), (3, 384, 4096, 1e-4)):
        ps = {2: 0.4009, 3: 0.2195}[dimensions] + spacing * np.arange(-2, 3)
        sizes = {"length": side, "steps": steps, "burn_in": 0, "replicas": 2}
        found = simulate(dimensions=dimensions, p=listed(ps), stimulus=0, start="active", **sizes)
        counts = found.bin_count.values.reshape(-1, 128)[:, 64:]
        early, middle, late = (np.log(counts[:, x : 2 * x].mean(axis=1)) for x in (2, 8, 32))
        offsets = np.repeat(ps - ps.mean(), 2)
        (slope, bend), spread = np.polyfit(offsets, late - 2 * middle + early, 1, cov=True)
        root = -bend / slope
        error = math.sqrt(spread[1, 1] + root**2 * spread[0, 0]) / slope
        decay, scatter = np.polyfit(offsets - root, (early - middle) / math.log(4), 1, cov=True)
        print(
            f"d = {dimensions}: p_c = {ps.mean() + root:.5f} ± {error:.5f}, decay exponent "
            f"{decay[1]:.3f} ± {math.hypot(math.sqrt(scatter[1, 1]), decay[0] * error):.3f}"
        )


def critical_exponent():
    """The error includes that of p_c."""
    for dimensions, side, steps in ((2, 2048, 30_000), (3, 192, 8000)):
        middle, doubt = THRESHOLDS[dimensions]
        options = {"p": listed([middle - doubt, middle + doubt]), "stimulus": "1e-5,1e-4"}
        found = simulate(dimensions=dimensions, length=side, steps=steps, **options).squeeze()
        below, above = np.diff(np.log10(found.stationary_rate)).ravel()
        noise = (found.stationary_rate_stderr / found.stationary_rate).values / math.log(10)
        error = math.hypot(above - below, *noise.ravel()) / 2
        print(f"d = {dimensions}: {(below + above) / 2:.3f} ± {error:.3f}")


def peak():
    for dimensions, side in ((2, 1024), (3, 128)):
        ps = THRESHOLDS[dimensions][0] + np.array([-6, -2, 0, 2, 6]) * 1e-3
        options = {"p": listed(ps), "stimulus": "0,log:1e-4:1e-2:9,lin:0.4:0.8:5", "steps": 4000}
        result = simulate(dimensions=dimensions, length=side, start="active", **options)
        for _, one in analysis.simulation_range(result).squeeze().groupby("p"):
            print(
                f"d = {dimensions}, p = {one.p.item():.4f}: {one.delta_lambda_db.item():.2f} ± "
                f"{one.delta_lambda_db_stderr.item():.2f} dB, F0 {one.spontaneous_rate.item():.4f}"
            )


def _calibrated(case):
    dimensions, side, p, stimulus, periodic, steps = case
    point = make_point(side, 3, p, stimulus, periodic, dimensions=dimensions)
    runs = [measure(point, steps, steps, seed) for seed in range(1000, 1200)]
    known = [run for run in runs if run.error_method != "none"] or runs
    rate, error = np.array([run[:2] for run in known]).T
    methods = [run.error_method for run in runs]
    return (
        f"{case}: ratio {rate.std(ddof=1) / error.mean():.2f}; "
        f"{ {x: methods.count(x) for x in sorted(set(methods))} }, "
        f"{sum(run.stationary_method == 'unsettled' for run in runs)} unsettled"
    )


def error_bars():
    """The scatter of F over 200 seeds, over the mean reported error."""
    cases = [
        (2, 512, 0.3, 1e-4, True, 1000),
        (2, 512, 0.401, 1e-4, True, 2000),
        (2, 512, 0.401, 1e-5, True, 3000),
        (2, 512, 0.5, 1e-4, True, 1000),
        (2, 256, 0.41, 1e-4, False, 2000),
        (2, 1024, 1, 1e-2, True, 1000),
        (2, 32, 0.401, 1e-4, True, 50_000),
        (3, 64, 0.15, 1e-4, True, 1000),
        (3, 64, 0.2196, 1e-4, True, 2000),
        (3, 64, 0.3, 1e-4, True, 1000),
    ]
    with ProcessPoolExecutor(2) as pool:
        print(*pool.map(_calibrated, cases), sep="\n")


PARTS = {x.__name__: x for x in (sure_exponent, threshold, critical_exponent, peak, error_bars)}

if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    for name in sys.argv[1:] or PARTS:
        print(f"== {name}")
        PARTS[name]()
