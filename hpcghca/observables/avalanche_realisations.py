"""The sums over the avalanches of each realisation, whose scatter gives errors over networks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hpcghca.observables.declaration import Arrays, Coordinate, Observable, Sum
from hpcghca.settings.avalanches import AvalancheSettings
from hpcghca.statistics.trial_tallies import GROUPS

GROUP, PREFIX = "realisation_group", "realisation_"
_GROUP = "realisation number modulo the number of groups"
_STEPS, _SIZES = (GROUP, "group_step"), (GROUP, "size_bin")


class AvalancheRealisations(Observable):
    coordinates = (Coordinate(GROUP, range(GROUPS), "1", _GROUP),)
    variables = (
        Sum(f"{PREFIX}alive_count", "1", "trials of the group that spike at this step", _STEPS),
        Sum(f"{PREFIX}spike_count", "spikes", "spikes of the group at this step", _STEPS),
        Sum(f"{PREFIX}size_count", "1", "size_count of the group", _SIZES),
        Sum(f"{PREFIX}cut_off_size_count", "1", "cut_off_size_count of the group", _SIZES),
        Sum(f"{PREFIX}size_sum", "spikes", "size_sum of the group", (GROUP,)),
    )

    @staticmethod
    def is_wanted(settings: AvalancheSettings) -> bool:
        return settings.is_redrawn

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        """A batch has one realisation. Its row is the last of those that it returns."""
        own = {x: observations[x] for x in ("size_count", "cut_off_size_count", "size_sum")}
        own |= {x: observations[f"group_{x}"].sum(axis=0) for x in ("alive_count", "spike_count")}
        before = self.settings.realisation_of(int(observations["first_trial"])) % GROUPS
        return {PREFIX + x: np.stack([0 * row] * before + [row]) for x, row in own.items()}
