"""The survival and the spikes of avalanches at each step, also in groups of trials."""

import numpy as np

from hpcghca.model.needs import TRIALS
from hpcghca.observables.declaration import Arrays, Coordinate, Observable, Sum, Variable
from hpcghca.settings.avalanches import AvalancheSettings
from hpcghca.statistics.trial_tallies import GROUPS, group_steps, tallied_steps

_STEP, _GROUPED = ("step",), ("group", "group_step")
_AVERAGED = "spikes at this step, averaged over all trials"


def _mean(name: str, units: str, long_name: str, tally: str) -> Variable:
    def of(points: Arrays) -> np.ndarray:
        return np.asarray(points[tally] / points["trial_count"][:, None])

    return Variable(name, units, long_name, _STEP, of)


class AvalancheSpreading(Observable):
    needs = (TRIALS,)
    variables = (
        _mean("survival", "1", "share of the trials that spike at this step", "alive_count"),
        _mean("mean_spikes", "spikes", _AVERAGED, "step_spike_count"),
        Sum("alive_count", "1", "trials that spike at this step", _STEP),
        Sum("step_spike_count", "spikes", "spikes of all trials at this step", _STEP),
        Sum("group_alive_count", "1", "trials of the group that spike at this step", _GROUPED),
        Sum("group_spike_count", "spikes", "spikes of the group at this step", _GROUPED),
    )

    def __init__(self, settings: AvalancheSettings) -> None:
        since = "steps", "steps since the first spike"
        self.coordinates = [
            Coordinate("step", tallied_steps(settings.max_steps), *since),
            Coordinate("group", range(GROUPS), "1", "trial number modulo the number of groups"),
            Coordinate("group_step", group_steps(settings.max_steps), *since),
        ]
