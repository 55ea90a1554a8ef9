"""A system's true stationary rate: exact where it can be, and else from far longer runs."""

import math
from typing import NamedTuple

import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from calibration.draws import THRESHOLDS, step_seconds

SEED = 10**12
REPLICAS = 8
SECONDS = 0.6
MOST_SECONDS = 3.0
LEAST_FACTOR = 8  # between the steps of each of its replicas and those of the longest run
MOST_CONFIGURATIONS = 2500
ENDLESS_FACTOR = 5  # between the best precision of the runs and that of their truth


class Truth(NamedTuple):
    rate: float = math.nan
    error: float = 0.0
    steps: float = math.inf  # of each of its replicas
    observables: dict | None = None  # of a network, with their errors


def observables(result):
    names = ["activity_std", "activity_autocorrelation", "largest_cluster", "second_cluster"]
    return {x: (result[x].item(), result[f"{x}_stderr"].item()) for x in names if x in result}


def simulate(options, folder):
    output = folder / "calibration.nc"
    hpcghca.run(**options, output=output, overwrite=True, quiet=True, checkpoint_every="never")
    coupling = "threshold" if "threshold" in options else "p"
    return xr.load_dataset(output).squeeze(["length", "states", coupling, "stimulus"])


def _exact(system):
    if "network" in system:
        return 0.0 if (system["stimulus"], system["start"]) == (0, "rest") else None
    states, p, stimulus = system["states"], system["p"], system["stimulus"]
    dimensions = system["dimensions"]
    length = math.inf if system["length"] == "auto" else system["length"]
    if stimulus == 0:
        dies = system["start"] == "rest" or p == 1 or p < THRESHOLDS[dimensions][0]
        return 0.0 if dies else None
    if stimulus == 1 or (p == 0 and not system.get("q")):
        return float(analysis.uncoupled(stimulus, states))
    if dimensions > 1:
        return None
    if length * math.log(states) < math.log(MOST_CONFIGURATIONS):
        chain = {"length": length, "boundary": system["boundary"]}
        return analysis.theory(states, p, stimulus, system.get("q"), **chain).exact.item()
    is_ring = system["boundary"] == "periodic" or math.isinf(length)
    if is_ring and p == system.get("q", 1) == 1 and stimulus <= 1e-5:
        return float(analysis.ring_law(stimulus, states, length))
    return None


def _from_long_runs(system, steps, replicas, folder):
    """The mean of their last three quarters. A change within those joins the error."""
    sizes = {"burn_in": steps // 4, "steps": steps - steps // 4, "replicas": replicas}
    result = simulate(system | sizes | {"seed": SEED}, folder)
    counts, widths = result.bin_count.values[:, 64:], result.bin_steps.values[64:]
    if system["stimulus"] == 0:
        counts = counts[counts[:, -1] > 0]
    if len(counts) < REPLICAS // 2:
        return None

    def rates(bins):
        return counts[:, bins].sum(axis=1) / (float(result.cells) * widths[bins].sum())

    def mean_and_error(values):
        return values.mean(), values.std(ddof=1) / math.sqrt(len(values))

    rate, error = mean_and_error(rates(slice(None)))
    change, its_error = mean_and_error(rates(slice(21, None)) - rates(slice(21)))
    if abs(change) > 4 * its_error:
        # A drift like t^(-2/3), that of p = 1, leaves twice this change.
        return Truth(rate + change, math.hypot(error, change), steps)
    return Truth(rate, error, steps, observables(result))


def truth(system, longest_run, best_precision, folder):
    """Its rate is NaN if it would cost too much."""
    if (exact := _exact(system)) is not None:
        return Truth(exact)
    if system.get("length") == "auto":
        precise = {"precision": best_precision / ENDLESS_FACTOR, "max_time": f"{MOST_SECONDS}s"}
        try:
            result = simulate(system | precise | {"seed": SEED}, folder)
        except hpcghca.HpcghcaError:
            return Truth()
        return Truth(result.stationary_rate.item(), result.stationary_rate_stderr.item())
    affordable = 1 / (REPLICAS * step_seconds(system))
    steps = max(SECONDS * affordable, min(LEAST_FACTOR * longest_run, MOST_SECONDS * affordable))
    steps, replicas = int(min(steps, 1e15)), REPLICAS
    while not (found := _from_long_runs(system, steps, replicas, folder)):
        # Without a stimulus, too few have survived. More and shorter runs may.
        steps, replicas = steps // 4, 3 * replicas
        if replicas > 30 * REPLICAS or steps < 100:
            return Truth()
    return found._replace(steps=found.steps if replicas == REPLICAS else math.inf)
