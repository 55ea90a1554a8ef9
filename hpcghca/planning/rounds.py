"""A point's way to its precision: a pilot, a run that the pilot sizes, and rarely another.

The pilot has streams of its own, and its counts are thrown away. The run aims well below the
target, so that it hardly ever misses, and accepting it selects neither a rate nor an error.
"""

import math
from typing import Protocol

import numpy as np

from hpcghca.options.settings import Settings
from hpcghca.precision.by_counts import ByCounts
from hpcghca.precision.frozen.plan import ByScales
from hpcghca.precision.frozen.sizer import MIN_CELLS
from hpcghca.precision.frozen.sizes import Errors, Request, Sizes
from hpcghca.results.collection import FIXED, PILOT, Results
from hpcghca.statistics.rates import Run
from hpcghca.statistics.tallies import MEASURED_BINS

LAST_ROUND = 4


class Plan(Protocol):
    """A way to size one point's runs."""

    def expected(self) -> Sizes:
        """The sizes of the point's run, as far as its parameters tell."""

    def first(self) -> tuple[bool, Sizes]:
        """The first sizes, and whether they are a pilot's."""

    def errors(self, last: Sizes, run: Run) -> Errors:
        """The errors of a finished run of these sizes."""

    def accepts(self, found: Errors) -> bool:
        """Whether a run with these errors may be the last."""

    def after(self, last: Sizes, found: Errors, was_pilot: bool) -> Sizes | None:
        """The next sizes, or None if the target is out of reach."""


def _least(settings: Settings) -> Sizes:
    cells, steps = ((x or (0, 0))[1] for x in (settings.raster_cells, settings.raster_steps))
    return Sizes(cells, settings.burn_in or 0, steps, False)


def _plan(settings: Settings, number: int) -> Plan:
    point = settings.point(number)
    assert settings.precision
    asked = settings.precision, len(settings.replicas), settings.seed, _least(settings)
    return (ByScales if point.geometry.foresees_sizes(point) else ByCounts)(Request(point, *asked))


def expected_sizes(results: Results, number: int) -> Sizes:
    point, least = results.settings.point(number), _least(results.settings)
    if not point.is_deterministic:
        return _plan(results.settings, number).expected()
    cells = max(MIN_CELLS, least.cells) if math.isinf(point.length) else point.cells
    cycles = -(-max(MEASURED_BINS, least.measured_steps) // point.states)
    return Sizes(cells, least.burn_in, cycles * point.states, False)


def size_new_points(results: Results) -> None:
    settings = results.settings
    for number in np.flatnonzero(results.measured_steps == 0).tolist():
        if settings.point(number).is_deterministic:
            results.resize(number, FIXED, *expected_sizes(results, number))
        else:
            is_pilot, sizes = _plan(settings, number).first()
            results.resize(number, PILOT if is_pilot else PILOT + 1, *sizes)


def review(results: Results, number: int) -> None:
    """Accept a point whose replicas have all ended, or size its next round by them."""
    if (turn := int(results.sizing_round[number])) == FIXED:
        return
    plan, last = _plan(results.settings, number), Sizes(*results.sizes(number))
    found = plan.errors(last, results.run(number))
    if turn == LAST_ROUND or (turn != PILOT and plan.accepts(found)):
        results.sizing_round[number] = FIXED
    elif sizes := plan.after(last, found, turn == PILOT):
        results.resize(number, turn + 1, *sizes)
    elif turn == PILOT:
        results.resize(number, LAST_ROUND, *plan.expected())
    else:
        results.sizing_round[number] = FIXED
