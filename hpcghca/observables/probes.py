"""Short runs from other states, after each replica of a network (docs/estimators.md)."""

import numpy as np

from hpcghca.model.needs import Need
from hpcghca.observables.declaration import Observable, Reading, Tally
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics.probes import KICK_SPIKES, KICK_SQUARES, MET, TWIN_SQUARE

_MET = "when the probes from both ends had met the run; -1 if never, -2 if unfinished"


class Probes(Observable):
    needs = (Need("probes", (("survey", np.dtype((float, 3))),)),)
    variables = (
        Tally(MET, "steps", _MET, ("replica",), unfinished=-2, power=0),
        Reading(KICK_SPIKES, "spikes", "spikes that a kick adds or removes"),
        Reading(KICK_SQUARES, "spikes^2", "sum of the squared deviations after a kick"),
        Reading(TWIN_SQUARE, "(spikes / step)^2", "mean squared distance of twins from the run"),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.network)
