"""The spikes by time bin and segment, and the firing rates that they give (docs/estimators.md)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.estimates import cautions
from hpcghca.estimates.cautions import Caution
from hpcghca.estimates.trends import growth_law
from hpcghca.estimates.verdict import Estimate, FinishedPoint
from hpcghca.experiments import observable
from hpcghca.experiments.observable import Arrays, Coordinate, Estimates, Tally, Variable
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.model.bins import BINS, MEASURED, SEGMENTS, Summary, bin_edges, segment_edges
from hpcghca.model.point import COUNTS, Point
from hpcghca.model.start import REST

_BINS, _SEGMENTS = ("replica", "time_bin"), ("replica", "segment")
_CELLS = "segment_cells", "cells", "cells in the segment"
_OfBins = partial(Variable, along=("time_bin",), unfinished=None)


def _edges(points: Arrays) -> np.ndarray:
    sizes = points["burn_in"][..., None], points["measured_steps"][..., None]
    return bin_edges(*sizes, points["period"])


def pooled(points: Arrays, tally: Tally) -> np.ndarray:
    """The tally of these points, or of one, as if each replica had its point's sizes.

    Only `merge` makes them differ, where the jobs of an array ran for different lengths.
    """
    values, sizes = points[tally.name], points["replica_cells"] / points["cells"][..., None]
    if tally.name != "segment_slope":  # which is that of one step
        sizes = sizes * points["replica_steps"] / points["measured_steps"][..., None]
    sizes = np.where(sizes > 0, sizes, 1) ** tally.power
    if np.all(sizes == 1):
        return values
    if tally.along[-1] in ("time_bin", "measured_bin") and points["period"] > 1:
        # A run of few periods has empty bins, and what a longer one has there joins the next.
        is_empty = np.diff(_edges(points))[..., -values.shape[-1] :] == 0
        is_empty = np.expand_dims(is_empty, tuple(range(-len(tally.along), -1)))
        totals = np.maximum.accumulate(np.where(is_empty, 0, values.cumsum(axis=-1)), axis=-1)
        values = np.diff(totals, prepend=0)
    return np.asarray((values.T / sizes.T).T)


def _activity(points: Arrays) -> np.ndarray:
    bins = pooled(points, BIN_COUNT)
    # As floats, because cells times steps may not fit in 64 bits.
    updates = np.diff(_edges(points)) * (points["cells"] * float(bins.shape[1]))[:, None]
    return np.asarray(bins.sum(axis=1) / updates)


def _estimated(name: str, long_name: str, **more: Any) -> Variable:
    return Variable(name, "1", long_name, unfinished=getattr(Estimate(), name), **more)


def _spike_count(points: Arrays) -> np.ndarray:
    return np.asarray(points["bin_count"][..., MEASURED].sum(axis=-1))


_SPIKES = "spikes in the measured steps; -1 if unfinished"
_START, _SLOPE = "first step of the bin, from the start at rest", "slope F of the t^(1/3) fit"
BIN_COUNT = Tally("bin_count", "spikes", "spikes in each time bin; -1 if unfinished", _BINS)
VARIABLES = (
    Variable("spike_count", "spikes", _SPIKES, ("replica",), _spike_count, unfinished=-1),
    *Variable(
        "firing_rate",
        observable.RATE,
        "firing rate F: the stationary one, or the mean over --steps",
    ).with_error(),
    *Variable(
        "stationary_rate", observable.RATE, "estimate of the firing rate after the transient"
    ).with_error(),
    _estimated("stationary_method", "how stationary_rate was found"),
    _estimated("error_method", "whose scatter gave firing_rate_stderr"),
    _estimated("error_degrees_of_freedom", "degrees of freedom of firing_rate_stderr"),
    Variable("activity", observable.RATE, "firing rate in each time bin", ("time_bin",), _activity),
    _OfBins("bin_start", "steps", _START, of=lambda points: _edges(points)[:, :-1]),
    _OfBins("bin_steps", "steps", "steps in the bin", of=lambda points: np.diff(_edges(points))),
    BIN_COUNT,
    Tally("segment_count", "spikes", "measured spikes; -1 if unfinished", _SEGMENTS),
    Tally("segment_slope", "spikes / step", _SLOPE, _SEGMENTS, unfinished=np.nan, dtype=float),
)
SURVIVORS = _estimated("survivors", "replicas whose activity lasted to the end; -1 if unfinished")
EXTRAPOLATED = Variable("extrapolated", "1", "1 where the rate is the growth law's", unfinished=0)


class FiringRate(observable.Observable):
    needs = (COUNTS,)

    def __init__(self, settings: RateSettings) -> None:
        self.settings = settings
        self._hertz = dict(zip(settings.stimulus, settings.rate or (), strict=False))
        masks = [*map(int, Caution)]
        flags = {"flag_masks": masks, "flag_meanings": cautions.names(sum(masks))}
        self.variables = [
            *VARIABLES,
            _estimated("cautions", "reasons to distrust the point, as bit flags", attributes=flags),
        ]
        if settings.start != (REST,):
            self.variables.append(SURVIVORS)
        if settings.target:
            self.variables.append(EXTRAPOLATED)
        self.coordinates = [
            Coordinate("time_bin", range(BINS), "1", "time bin; the first half covers the burn-in"),
            Coordinate("segment", range(SEGMENTS), "1", "{geometry.segment_name}"),
        ]
        if settings.is_endless:  # then each point has a length of its own
            own = Variable(*_CELLS, ("segment",), lambda x: self._segment_cells(x["cells"]), None)
            self.variables += [own]
        else:
            cells = self._segment_cells(settings.length)
            self.coordinates += [Coordinate(_CELLS[0], cells, *_CELLS[1:], ("length", "segment"))]

    def _segment_cells(self, lengths: Iterable[int]) -> np.ndarray:
        point = self.settings.point(0)
        return np.diff([segment_edges(replace(point, length=int(length))) for length in lengths])

    def tally(self, observations: Mapping[str, Any]) -> Arrays:
        law = growth_law(tuple(observations["bin_edges"].tolist()))
        return Summary.of(observations["counts"], law.slope_weights)._asdict()

    def estimate(self, finished: FinishedPoint) -> Estimates:
        found = finished.estimate
        return found._asdict() | {EXTRAPOLATED.name: int(found.stationary_method == "extrapolated")}

    def columns(self, found: Estimates, point: Point) -> dict[str, Any]:
        row, rate = {}, "firing_rate" if self.settings.target else "stationary_rate"
        if self.settings.rate:
            row["rate_hz"] = self._hertz[point.stimulus]
            row[f"{rate}_hz"] = found[rate] * 1000 / self.settings.tau
        row |= {"firing_rate": found["firing_rate"], "stderr": found["firing_rate_stderr"]}
        if not self.settings.target:
            row |= {rate: found[rate], "its_stderr": found[f"{rate}_stderr"]}
        words = {
            "method": found["stationary_method"],
            "cautions": cautions.names(found["cautions"]),
        }
        return row | words

    def warnings(
        self, points: Sequence[Point], found: Sequence[Estimates], output: Path
    ) -> list[str]:
        flags = [own["cautions"] for own in found]
        return cautions.warnings(points, flags, self._hertz, self.settings.target, output)
