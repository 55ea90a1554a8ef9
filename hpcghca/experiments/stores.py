"""The results of any settings, new or from a file. The analysis shares this: it needs no numba."""

from pathlib import Path
from typing import Any

from hpcghca.errors import naming
from hpcghca.experiments.avalanches.results import AvalancheResults
from hpcghca.experiments.rates.results import RateResults
from hpcghca.results.file import opened
from hpcghca.results.layout import Layout
from hpcghca.results.reading import fill
from hpcghca.results.store import Results
from hpcghca.results.subsets import check_dimensions, held_settings
from hpcghca.settings.reading import from_json
from hpcghca.settings.sweep import Settings

STORES: dict[str, type[Results]] = {"run": RateResults, "avalanches": AvalancheResults}


def layout_of(settings: Settings) -> Layout:
    """The layout, unless an observable refuses these settings."""
    return Layout(settings, STORES[settings.command].OBSERVABLES)


def new_results(settings: Settings) -> Results:
    return STORES[settings.command](layout_of(settings))


def _settings_of(file: Any) -> Settings:
    settings = held_settings(file, layout_of(from_json(file.settings)))
    check_dimensions(file, layout_of(settings))
    return settings


def read_settings(path: Path) -> Settings:
    with opened(path) as file, naming(str(path)):
        return _settings_of(file)


def read_results(path: Path) -> Results:
    with opened(path) as file, naming(str(path)):
        fill(results := new_results(_settings_of(file)), file)
    return results
