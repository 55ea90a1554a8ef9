"""A lattice's last spikes on the two colours of a checkerboard (docs/estimators.md)."""

from hpcghca.model.needs import COLOURS
from hpcghca.observables.declaration import Observable, Reading
from hpcghca.settings.rates import RateSettings
from hpcghca.statistics.tallies import EVEN, ODD


class Checkerboard(Observable):
    needs = (COLOURS,)
    variables = (
        Reading(EVEN, "spikes", "spikes of the last step whose coordinates have an even sum"),
        Reading(ODD, "spikes", "spikes of the last step whose coordinates have an odd sum"),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return settings.dimensions > 1
