"""The way in which a point's runs are sized."""

import math
from typing import Protocol

from hpcghca.precision.by_counts import ByCounts
from hpcghca.precision.frozen.plan import ByScales
from hpcghca.precision.frozen.sizer import MIN_CELLS
from hpcghca.precision.frozen.sizes import Errors, Request, Sizes
from hpcghca.statistics.rates import Run
from hpcghca.statistics.tallies import MEASURED_BINS

__all__ = ["Plan", "Request", "Sizes", "expected_sizes", "plan_for"]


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


def plan_for(request: Request) -> Plan:
    return (ByScales if request.point.geometry.foresees_sizes(request.point) else ByCounts)(request)


def expected_sizes(request: Request) -> Sizes:
    point, least = request.point, request.least
    if not point.is_deterministic:
        return plan_for(request).expected()
    cells = max(MIN_CELLS, least.cells) if math.isinf(point.length) else point.cells
    cycles = -(-max(MEASURED_BINS, least.measured_steps) // point.states)
    return Sizes(cells, least.burn_in, cycles * point.states, False)
