"""The parts of the firing rate: that at each phase of a course, and that of each population."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from hpcghca.estimates import means, phases
from hpcghca.estimates.verdict import UNSEEN_SPIKES, FinishedPoint, further_work
from hpcghca.experiments import observable
from hpcghca.experiments.observable import (
    RATE,
    Arrays,
    Coordinate,
    Estimates,
    Observable,
    Tally,
    Variable,
)
from hpcghca.experiments.rates.activity import MEASURED_BIN
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.model.bins import MEASURED, MEASURED_BINS, SAMPLES, segment_edges
from hpcghca.model.point import Need, Point
from hpcghca.networks.geometry import geometry_of

PHASE, POPULATION = "phase", "population"


class Phases(Observable):
    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.course)

    def __init__(self, settings: RateSettings) -> None:
        assert settings.course
        self._period, edges = settings.course.period, settings.course.bin_edges
        self._widths, gains = np.diff(edges), settings.course.bin_gains()
        self.coordinates = [
            Coordinate(PHASE, edges[:-1], "steps", "phase of the course; the first of its bin"),
            Coordinate("gain", gains, "1", "mean factor on the stimulus's rate", (PHASE,)),
            Coordinate("phase_steps", self._widths, "steps", "phases in the bin", (PHASE,)),
            Coordinate("sample", range(SAMPLES), "1", "part of the periods, or of a long chain"),
            Coordinate("shift", range(SAMPLES + 1), "1", "independent part of an error"),
        ]
        unknown, riders = np.full(len(gains), math.nan), {"coordinates": "gain phase_steps"}
        rate = Variable("phase_rate", RATE, "firing rate at each phase", (PHASE,), None, unknown)
        shifts = "moves of phase_rate, whose products add up to its covariance"
        shape, samples = (SAMPLES + 1, len(gains)), ("replica", "sample")
        self.variables = [
            *replace(rate, attributes=riders).with_error(),
            Variable("phase_shift", RATE, shifts, ("shift", PHASE), None, np.full(shape, math.nan)),
            Tally(phases.COUNT, "spikes", "measured spikes; -1 if unfinished", (*samples, PHASE)),
            Tally(phases.LATE_COUNT, "spikes", "those of the second half", ("replica", PHASE)),
            Tally(phases.SIZE, "cells periods", "size of the sample", samples, dtype=float),
        ]

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        counts, edges, point = (observations[x] for x in ("phase_counts", "bin_edges", "point"))
        periods, pairs = np.diff(edges)[MEASURED] / self._period, counts.reshape(SAMPLES, 2, -1)
        if point.geometry.samples_space(point, edges):
            late, sizes = pairs[:, 1], np.diff(segment_edges(point)) * periods.sum()
        else:
            late, sizes = counts[MEASURED_BINS // 2 :], periods * point.cells
        return {
            phases.COUNT: pairs.sum(axis=1),
            phases.LATE_COUNT: late.sum(axis=0),
            phases.SIZE: sizes.reshape(SAMPLES, 2).sum(axis=1),
        }

    def estimate(self, finished: FinishedPoint) -> Estimates:
        if math.isnan(finished.estimate.firing_rate):
            return {}
        rates, errors, shifts, worst = phases.periodic_state(finished.survivors, self._widths)
        if math.isnan(finished.estimate.firing_rate_stderr):
            return {"phase_rate": rates}
        found = {"phase_rate": rates, "phase_rate_stderr": errors, "phase_shift": shifts}
        return found | further_work(finished, [worst])


class PopulationRate(Observable):
    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return bool(settings.network and settings.network.request.population)

    def __init__(self, settings: RateSettings) -> None:
        assert settings.network
        each, self._places = (
            settings.network.request.populations,
            settings.network.filled_populations,
        )
        self._names = [each[at].name for at in self._places]
        self.needs = [
            Need("populations", (("spikes", np.dtype((int, (len(each), MEASURED_BINS)))),))
        ]
        self.coordinates = [
            Coordinate(POPULATION, self._names, "1", "name of the population"),
            MEASURED_BIN,
            observable.nodes(*settings.length),
        ]
        rate = "population_rate", RATE, "firing rate of each population", (POPULATION,)
        along = "replica", POPULATION, MEASURED_BIN.name
        self.variables = [
            *Variable(*rate, unfinished=np.full(len(self._names), math.nan)).with_error(),
            Tally("population_count", "spikes", "spikes in each bin; -1 if unfinished", along),
        ]

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        return {"population_count": observations["spikes"][self._places]}

    def estimate(self, finished: FinishedPoint) -> Estimates:
        if math.isnan(finished.estimate.firing_rate):
            return {}
        run = finished.survivors
        counts = run.tallies["population_count"].swapaxes(0, 1)
        sizes = np.take(geometry_of(run.point).facts.population_sizes, self._places)
        found = [_spikes_of_a_step(run, *both) for both in zip(counts, sizes, strict=True)]
        spread = run.pattern_spread / (run.mean.value or 1)
        errors = [math.hypot(x.noise, x.bias, spread * x.value) for x in found]
        rates = np.array([[x.value for x in found], errors]) / np.where(sizes, sizes, math.nan)
        own = {"population_rate": rates[0], "population_rate_stderr": rates[1]}
        is_judged = math.isfinite(run.mean.noise)
        return own | further_work(finished, [x for x in found if x.value and is_judged])

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        values = found["population_rate"], found["population_rate_stderr"]
        row = dict[str, float]()
        for name, rate, error in zip(self._names, *values, strict=True):
            row |= {f"rate_of_{name}": float(rate), f"of_{name}_stderr": float(error)}
        return row

    def loss(self, part: Self) -> str:
        is_alike = part._names == self._names
        return "" if is_alike else "only some networks leave nodes for `others`; run them together"


def _spikes_of_a_step(run: FinishedPoint, counts: np.ndarray, nodes: int) -> means.Measurement:
    """Those of one population, from its counts as (replica, measured bin)."""
    whole, steps = run.mean, run.steps * len(counts)
    value = counts.sum().item() / steps
    if whole.variance.source == "exact" or math.isnan(whole.noise):
        return whole._replace(value=value, noise=whole.noise + run.cut_error(value), bias=0)
    found = means.mean(means.Samples(counts, run.edges), run.foresight, has_enough_samples=True)
    if math.isnan(found.noise):  # no scatter: they never spike, or do so in step with a clock
        least = nodes / run.steps if value else UNSEEN_SPIKES / steps
        return whole._replace(value=value, noise=least, own_noise=least, bias=0)
    # A sum of few events is mostly low, and its noise with it. What the probes add moves all nodes.
    unmet = value * whole.noise / whole.value * math.sqrt(1 - run.probed.widening**-2)
    widening = math.hypot(1, found.noise / value, unmet / found.noise)
    return found._replace(noise=found.noise * widening, own_noise=found.own_noise * widening)
