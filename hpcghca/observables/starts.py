"""When a network's two starts met, which decides the firing rate's caution `bistable`."""

from hpcghca.model.needs import Need
from hpcghca.observables.declaration import Observable, Tally
from hpcghca.settings.rates import RateSettings

LONG_NAME = "when both starts had one rate; -1 if never, -2 if unfinished"


class Starts(Observable):
    needs = (Need("starts_met"),)
    variables = (Tally("starts_met", "steps", LONG_NAME, ("replica",), unfinished=-2),)

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.network)
