"""The variables of a result of avalanches, and their values."""

from functools import partial
from typing import Any

import numpy as np

from hpcghca.options.settings import Settings
from hpcghca.options.trials import kept_trials
from hpcghca.results import network_variables
from hpcghca.results.trials import TrialResults
from hpcghca.results.variables import VARIABLES as OF_RATES
from hpcghca.results.variables import Described, Rows
from hpcghca.statistics import trial_tallies

POINT = ("length", "states", "p")
_SHARED = (*POINT, "threshold", "q", "node", *network_variables.EDGE_VARIABLES)
_GROUPED = (*POINT, "group", "group_step")

VARIABLES: Described = {
    **{name: OF_RATES[name] for name in _SHARED},
    "step": (("step",), "steps", "steps since the first spike"),
    "trial": (("trial",), "1", "trial number"),
    "group": (("group",), "1", "trial number modulo the number of groups"),
    "group_step": (("group_step",), "steps", "steps since the first spike"),
    "size_bin": (("size_bin",), "spikes", "least size in the bin, which ends before the next"),
    "digit": (("digit",), "1", "power of 2^32"),
    "trial_count": (POINT, "1", "trials that the point holds"),
    "mean_size": (POINT, "spikes", "mean size; a lower bound if trials were cut off"),
    "mean_size_stderr": (POINT, "spikes", "standard error of mean_size"),
    "share_cut_off": (POINT, "1", "share of the trials that still spiked at max_steps"),
    "survival": ((*POINT, "step"), "1", "share of the trials that spike at this step"),
    "mean_spikes": ((*POINT, "step"), "spikes", "spikes at this step, averaged over all trials"),
    "size": ((*POINT, "trial"), "spikes", "spikes of the trial, so far if it was cut off"),
    "duration": ((*POINT, "trial"), "steps", "steps with a spike, so far if it was cut off"),
    "cut_off": ((*POINT, "trial"), "1", "whether the trial still spiked at max_steps"),
    "size_count": ((*POINT, "size_bin"), "1", "finished trials with a size in the bin"),
    "cut_off_size_count": ((*POINT, "size_bin"), "1", "trials that were cut off at such a size"),
    "alive_count": ((*POINT, "step"), "1", "trials that spike at this step"),
    "step_spike_count": ((*POINT, "step"), "spikes", "spikes of all trials at this step"),
    "group_alive_count": (_GROUPED, "1", "trials of the group that spike at this step"),
    "group_spike_count": (_GROUPED, "spikes", "spikes of the group at this step"),
    "size_sum": (POINT, "spikes", "sum of the sizes"),
    "size_square_sum": ((*POINT, "digit"), "spikes^2", "sum of their squares"),
}


def coordinates(settings: Settings) -> dict[str, Any]:
    assert settings.max_steps
    values: dict[str, Any] = {name: getattr(settings, name) for name in settings.axes}
    if not settings.network:
        values["q"] = [settings.q_for(p) for p in settings.p]
    return values | {
        "step": trial_tallies.tallied_steps(settings.max_steps),
        "trial": kept_trials(settings),
        "group": range(trial_tallies.GROUPS),
        "group_step": trial_tallies.group_steps(settings.max_steps),
        "size_bin": trial_tallies.SIZE_EDGES,
        "digit": range(trial_tallies.DIGITS),
    }


def small_values(results: TrialResults) -> dict[str, Any]:
    trials, sums = results.whole_trials(), dict(results.sums)
    squares = map(trial_tallies.from_digits, sums["size_square_sum"])
    sums["size_square_sum"] = np.array([trial_tallies.as_digits(x) for x in squares])
    means, errors = zip(*results.mean_sizes(), strict=True)
    return {
        **coordinates(results.settings),
        **network_variables.edge_values(results.labelled),
        **{name: (x.T * (trials > 0)).T for name, x in sums.items()},
        "trial_count": trials,
        "mean_size": means,
        "mean_size_stderr": errors,
        "share_cut_off": results.shares_cut_off(),
    }


def large_values(results: TrialResults) -> dict[str, Rows]:
    trials, max_steps = results.whole_trials()[:, None], results.settings.max_steps

    def mean(name: str, points: slice) -> np.ndarray:
        return np.asarray(results.sums[name][points] / np.where(trials, trials, np.nan)[points])

    def each(name: str, points: slice) -> np.ndarray:
        return np.where(
            np.arange(len(results.kept)) < trials[points], results.each[name][points], -1
        )

    return {
        "survival": partial(mean, "alive_count"),
        "mean_spikes": partial(mean, "step_spike_count"),
        "size": partial(each, "size"),
        "duration": partial(each, "duration"),
        "cut_off": lambda points: each("duration", points) > (max_steps or 0),
    }
