"""The sizes of the rounds of a chain from rest, whose scales are roughly known."""

import math
from dataclasses import replace

from hpcghca.model.stream import Stream
from hpcghca.precision.frozen import review
from hpcghca.precision.frozen.sizer import AIM, MIN_CELLS, Sizer
from hpcghca.precision.frozen.sizes import Errors, Request, Sizes
from hpcghca.statistics.rates import Run

BLIND_AIM = 0.5  # without a pilot
PILOT_ERROR = 4.0  # times the aim
WORTHWHILE_PILOT = 1 / 3  # of the run's size
LUCK = 1.25  # two standard deviations of a measured error
USUAL_FACTOR = 1.1  # between measured errors and the model's
GROWTH_AFTER_BIAS = 3


class ByScales:
    def __init__(self, request: Request) -> None:
        dither = Stream(request.seed, replace(request.point, length=MIN_CELLS), 0).key
        self._sizer = Sizer(request.point, request.replicas, request.least, dither)
        self._request, self._precision = request, request.precision

    def expected(self) -> Sizes:
        if sizes := self._nearest(self._sizer):
            return sizes
        raise self._request.out_of_reach()

    def first(self) -> tuple[bool, Sizes]:
        sizes, sizer = self.expected(), self._sizer
        unpictured = replace(sizer, least=sizer.least._replace(measured_steps=0))
        pilot = unpictured.sizes(PILOT_ERROR * AIM * self._precision, sizes.extrapolated)
        if pilot and pilot.updates <= WORTHWHILE_PILOT * sizes.updates:
            return True, pilot
        return False, sizer.sizes(BLIND_AIM * self._precision, sizes.extrapolated) or sizes

    def errors(self, last: Sizes, run: Run) -> Errors:
        return review.errors(run.point, last, run.replicas)

    def accepts(self, found: Errors) -> bool:
        return math.hypot(*found) <= self._precision

    def after(self, last: Sizes, found: Errors, was_pilot: bool) -> Sizes | None:
        sizer = self._sizer
        factor = GROWTH_AFTER_BIAS if math.isnan(found.noise) else found.noise / sizer.noise(last)
        # An error below the model's may be luck, and a second run costs more than a margin.
        sizer = replace(sizer, noise_factor=max(factor, min(LUCK * factor, USUAL_FACTOR)))
        if not was_pilot:
            growth = GROWTH_AFTER_BIAS if found.bias > self._precision / 2 else 1
            steps = max(growth * last.measured_steps, last.measured_steps + 1)
            least = sizer.least._replace(burn_in=growth * last.burn_in, measured_steps=steps)
            sizer = replace(sizer, least=least)
        return self._nearest(sizer)

    def _nearest(self, sizer: Sizer) -> Sizes | None:
        """The sizes nearest to the aim.

        Where that is out of reach, the target itself may not be.
        """
        errors = (AIM * self._precision * slack for slack in (1, 1.2, 1 / AIM))
        return next(filter(None, map(sizer.sizes, errors)), None)
