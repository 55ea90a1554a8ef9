"""The local slopes of the survival and of the mean spikes, over each doubling of time."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from hpcghca.for_analysis.results import GROUP, GROUPS, LEAST_FREEDOM, PREFIX, widening_for
from hpcghca_analysis.results.opening import points_of, settings_of

LEAST_SURVIVORS = 30  # for a logarithm whose scatter is near enough to normal
MOST_FILLED = 0.03  # a survivor's spikes over the cells; from there on it feels their number
SURVIVAL, SPIKES = range(2)


class Slopes(NamedTuple):
    """The local slopes of a sweep's points. Interval j goes from steps[j] to steps[j + 1]."""

    couplings: np.ndarray
    steps: np.ndarray
    # By sample, point, curve and interval. Sample 0 has all trials, and each other lacks a group:
    # first one of trials, and then one of realisations.
    values: np.ndarray
    usable: np.ndarray  # for each point, how many of the first intervals are
    fills: np.ndarray  # for each point, whether its avalanches come to feel the number of cells
    sizes: np.ndarray  # by point and step, roughly that of a trial that lasts so long

    def errors(self) -> np.ndarray:
        return np.sqrt(jackknife_variance(self.values))


def jackknife_variance(samples: np.ndarray) -> np.ndarray:
    """The variance over realisations, if there are such samples, and else over trials."""
    if len(samples) > GROUPS + 1:
        return variance_over_realisations(samples[GROUPS + 1 :])
    return np.asarray(samples[1:].var(axis=0) * (len(samples) - 2))


def variance_over_realisations(samples: np.ndarray) -> np.ndarray:
    return np.asarray(samples.var(axis=0) * (len(samples) - 1) * widening_for(len(samples) - 1))


def by_realisation(sweep: xr.Dataset, name: str) -> np.ndarray:
    """The sums of each group of realisations that the run has."""
    own = sweep[PREFIX + name].transpose(GROUP, ...)
    return np.asarray(own.sel({GROUP: realisation_groups(sweep)}))


def realisation_groups(sweep: xr.Dataset) -> np.ndarray:
    settings = settings_of(sweep)
    return np.unique(np.array(settings.realisations if settings.is_redrawn else [], int) % GROUPS)


def slopes_of(sweep: xr.Dataset, coupling: str, most_filled: float = MOST_FILLED) -> Slopes:
    """The local slopes of the sweep at one length and one number of states."""
    names, order = ("group_alive_count", "group_spike_count"), ("group", coupling, "group_step")
    groups = np.stack([sweep[name].transpose(*order).values for name in names], axis=2) * 1.0
    whole, steps = groups.sum(axis=0), sweep.group_step.values
    if len(realisation_groups(sweep)) > LEAST_FREEDOM["replicas"]:
        more = [by_realisation(sweep, name) for name in ("alive_count", "spike_count")]
        groups = np.concatenate(
            [groups, np.stack([x.reshape(len(x), *whole.shape[::2]) for x in more], axis=2)]
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.concatenate([whole[None], whole - groups]))
        sizes = steps * whole[:, SPIKES] / whole[:, SURVIVAL]
        values = np.diff(logs) / np.diff(np.log(steps))
    cells = points_of(sweep.isel({coupling: 0}))[0].cells
    is_usable = (whole[:, SURVIVAL] >= LEAST_SURVIVORS) & (sizes <= most_filled * cells)
    usable = is_usable[:, 1:].cumprod(axis=1).sum(axis=1)
    values[np.broadcast_to(np.arange(len(steps) - 1) >= usable[:, None, None], values.shape)] = (
        np.nan
    )
    return Slopes(
        sweep[coupling].values,
        steps,
        values,
        usable,
        (sizes > most_filled * cells).any(axis=1),
        sizes,
    )
