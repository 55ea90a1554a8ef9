"""A lattice's last spikes on the two colours of a checkerboard (docs/estimators.md)."""

import math
from functools import partial

from hpcghca.model.needs import COLOURS
from hpcghca.observables.declaration import Observable, Tally
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics.tallies import EVEN, ODD

_OfLastStep = partial(
    Tally, along=("replica",), unfinished=math.nan, dtype=float, initial=math.nan, power=0
)


class Checkerboard(Observable):
    needs = (COLOURS,)
    variables = (
        _OfLastStep(EVEN, "spikes", "spikes of the last step whose coordinates have an even sum"),
        _OfLastStep(ODD, "spikes", "spikes of the last step whose coordinates have an odd sum"),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return settings.dimensions > 1
