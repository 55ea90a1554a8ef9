"""The settings and the results of either experiment. They need neither numba nor MPI."""

import json
from functools import lru_cache

from hpcghca import upgrade
from hpcghca.experiments.avalanches.results import AvalancheResults
from hpcghca.experiments.avalanches.settings import AvalancheSettings
from hpcghca.experiments.observable import Contents
from hpcghca.experiments.rates.results import RateResults
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.experiments.results import Results
from hpcghca.experiments.settings import Settings

KINDS: dict[str, type[Settings]] = {x.command: x for x in (RateSettings, AvalancheSettings)}


@lru_cache(maxsize=4)  # the analysis asks for each curve
def from_json(text: str) -> Settings:
    stored = upgrade.settings(json.loads(text))
    return KINDS[stored["command"]].of_stored(stored)


STORES: dict[str, type[Results]] = {"run": RateResults, "avalanches": AvalancheResults}


def contents_of(settings: Settings) -> Contents:
    """The contents, unless an observable refuses these settings."""
    return Contents(settings, STORES[settings.command].OBSERVABLES)


def new_results(settings: Settings) -> Results:
    return STORES[settings.command](contents_of(settings))
