"""Theory on a grid of parameters, or at the points of a result."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import plain, read_option
from hpcghca.for_analysis.model import CHAIN
from hpcghca.for_analysis.results import (
    RATE,
    axis_coordinate,
    described,
    read_settings,
    stimuli_of_rates,
)
from hpcghca_analysis.results.opening import axes_of, grid_of, model_of, open_result
from hpcghca_analysis.results.subsets import in_rising_order
from hpcghca_analysis.solvers.approximations import mean_field, pair
from hpcghca_analysis.solvers.laws import RING_LAW_END, ring_law
from hpcghca_analysis.solvers.markov import cluster as cluster_rate
from hpcghca_analysis.solvers.markov import exact, is_within
from hpcghca_analysis.solvers.parameters import q_for_each, read_geometry

Solver = Callable[..., np.ndarray]
MAX_POINTS = 1_000_000
RING_LAW = "firing rate of the ring by the law of weak stimuli"
LAW_AXES = ("length", "states", "p", "stimulus")


def ring_law_if_sure(
    stimulus: ArrayLike, states: int, p: float, q: float, *, length: float, boundary: str
) -> np.ndarray:
    applies = p == q == 1 and (boundary == "periodic" or math.isinf(length))
    is_weak = np.less_equal(stimulus, RING_LAW_END)
    return np.where(applies & is_weak, ring_law(stimulus, states, length), math.nan)


def _exact_if_short(stimulus: ArrayLike, states: int, *chances: float, **chain: Any) -> np.ndarray:
    if is_within(states, chain["length"]):
        return exact(stimulus, states, *chances, **chain)
    return np.full(np.shape(stimulus), math.nan)


def theory(
    states: ArrayLike,
    p: ArrayLike,
    stimulus: ArrayLike | None = None,
    q: ArrayLike | None = None,
    *,
    dimensions: int = 1,
    rate: ArrayLike | None = None,
    tau: float = 1,
    cluster: int | None = None,
    length: float | None = None,
    boundary: str = "periodic",
) -> xr.Dataset:
    """Solve the mean-field and pair approximations for the stationary firing rate.

    Args:
        states: One or more numbers n of a cell's states.
        p: One or more probabilities of transmission from one spiking neighbour.
        stimulus: One or more probabilities λ of a stimulus per cell and step.
        q: The probability of transmission from two neighbours on a chain; by default 1 - (1-p)².
        dimensions: 1 for a chain, 2 for a square lattice, or 3 for a cubic one.
        rate: Stimulus rates in Hz, instead of `stimulus`. They become the coordinate `r`.
        tau: The duration of a step in ms, which goes with `rate`.
        cluster: The number of cells in a cluster approximation, which is added as `cluster`.
        length: The length of a chain whose `exact` rate and `ring_law` are added.
        boundary: "periodic" or "open", which goes with `length`.

    Returns:
        `mean_field` and `pair` over (states, p, stimulus). What is added is NaN where it does not
        apply.

    Example:
        >>> round(theory(states=3, p=1, stimulus=1e-4).pair.item(), 4)
        0.0137
    """
    if (stimulus is None) == (rate is None):
        raise InputError("give either stimulus or rate")
    hertz = {}
    if rates := read_option("rate", rate):
        stimulus = stimuli_of_rates(rates, read_option("tau", tau))
        hertz["r"] = ("stimulus", list(rates))
    cluster, length = plain(cluster), plain(length)
    geometry = read_geometry(dimensions)
    if geometry != CHAIN and (cluster, length) != (None, None):
        raise InputError("--cluster and --length are only for chains")
    ns, ps, stimuli = np.atleast_1d(states), *(np.array(x, float, ndmin=1) for x in (p, stimulus))
    if ns.size * ps.size * stimuli.size > MAX_POINTS:
        raise InputError(f"the grid has more than the limit of {MAX_POINTS:,} points")
    qs = q_for_each(ps, q, geometry)
    solvers: dict[str, tuple[Solver, str]] = {
        "mean_field": (partial(mean_field, geometry=geometry), "mean-field firing rate"),
        "pair": (partial(pair, geometry=geometry), "firing rate in the pair approximation"),
    }
    if cluster is not None:
        solvers["cluster"] = partial(cluster_rate, size=cluster), f"{cluster}-site firing rate"
    if length is not None:
        chain: dict[str, Any] = {"length": length, "boundary": read_option("boundary", boundary)}
        has_law = bool(((ps == 1) & (qs == 1)).any())
        # Without the law, a chain beyond the exact solver's limit would get nothing: it is refused.
        short_chain = _exact_if_short if has_law and chain["boundary"] == "periodic" else exact
        solvers["exact"] = partial(short_chain, **chain), f"exact firing rate of {length} cells"
        if has_law:
            solvers["ring_law"] = partial(ring_law_if_sure, **chain), RING_LAW
    for solver, _ in solvers.values():
        solver(0.0, ns.max(), 0, 0)  # refuses a size past the limits before any long solve
    grid = xr.Dataset(coords={"states": ns, "p": ps, "q": ("p", qs), "stimulus": stimuli, **hertz})
    for name, coordinate in grid.coords.items():
        coordinate.attrs.update(
            described(axis_coordinate("rate" if name == "r" else str(name), ()), geometry)
        )
    for name, (solver, long_name) in solvers.items():
        solved = [
            [solver(stimuli, n, *chances) for chances in zip(ps, qs, strict=True)] for n in ns
        ]
        grid[name] = ("states", "p", "stimulus"), solved, {"units": RATE, "long_name": long_name}
    return grid


def grid_theories(result: xr.Dataset, whole: xr.Dataset, cluster: int | None) -> xr.Dataset:
    """The theories at the points of a chain's or a lattice's result."""
    solved = theory(result.states, result.p, result.stimulus, cluster=cluster, **model_of(result))
    boundary, chances = result.attrs.get("boundary", ""), (solved.p.values, solved.q.values)
    laws = [
        ring_law_if_sure(result.stimulus, n, *both, length=length, boundary=boundary)
        for length, n, both in product(
            result.length.values, result.states.values, zip(*chances, strict=True)
        )
    ]
    rates = np.reshape(laws, [result.sizes[name] for name in LAW_AXES])
    rates *= 1 if grid_of(result) == CHAIN else math.nan
    found = xr.Dataset({name: x.variable for name, x in solved.data_vars.items()})
    return found.assign(ring_law=(LAW_AXES, rates, {"units": RATE, "long_name": RING_LAW}))


def _shifts_by_network(stderr: xr.DataArray) -> xr.DataArray | None:
    """Each realisation's share in these errors, if their file tells it. The squares add up to 1."""
    with suppress(InputError, KeyError):
        if read_settings(Path(stderr.encoding["source"])).is_redrawn:
            whole = open_result(stderr.encoding["source"])
            own = whole.sel({name: stderr[name] for name in axes_of(whole)})
            rates = own.spike_count / own.get("replica_steps", 1)
            shifts = rates - rates.mean("replica")
            return (shifts / (shifts**2).sum("replica") ** 0.5).fillna(own.sizes["replica"] ** -0.5)
    return None


def response_exponent(rate: xr.DataArray, stderr: xr.DataArray | None = None) -> xr.DataArray:
    """Estimate the local exponent d ln F / d ln λ by finite differences.

    Args:
        rate: Firing rates along the dimension `stimulus`.
        stderr: Their errors. The exponent's are then its coordinate `stderr`. They are those of
            the noise, and leave out the grid's coarseness. Errors that come straight from a file
            with realisations move together as its networks do; any others count as independent.

    Example:
        >>> rate = theory(states=3, p=1, stimulus=[1e-9, 1e-8]).pair
        >>> response_exponent(rate).values.round(2).ravel().tolist()
        [0.5, 0.5]
    """
    given = rate.stimulus[rate.stimulus > 0]
    positive = rate.sel(stimulus=in_rising_order(given).values)
    if positive.sizes["stimulus"] < 2:
        raise InputError("an exponent needs at least two stimuli above 0")
    logs = xr.DataArray(np.log(positive.where(positive > 0)))
    logs = logs.assign_coords(log_stimulus=np.log(positive.stimulus))
    exponent = logs.differentiate("log_stimulus").drop_vars("log_stimulus").rename("exponent")
    if stderr is not None:
        places = np.log(positive.stimulus.values)
        weights = np.asarray(np.gradient(np.eye(len(places)), places, axis=0))
        shares = stderr.sel(stimulus=positive.stimulus) / positive.where(positive > 0)

        def weighted(values: xr.DataArray, power: int) -> xr.DataArray:
            """Only neighbours count, so a point without an error does not spoil the whole curve."""
            each = values.transpose(..., "stimulus")
            terms = (weights * each.values[..., None, :]) ** power
            return each.copy(data=np.where(abs(weights) > 1e-9, terms, 0).sum(axis=-1))

        if (shifts := _shifts_by_network(stderr.sel(stimulus=positive.stimulus))) is None:
            variance = weighted(shares, 2)
        else:
            variance = (weighted(shares * shifts, 1) ** 2).sum("replica", skipna=False)
        error = (variance**0.5).transpose(*exponent.dims)
        exponent = exponent.assign_coords(stderr=(error.dims, error.values))
    return exponent.sel(stimulus=given.values).assign_attrs(
        units="1", long_name="local response exponent"
    )
