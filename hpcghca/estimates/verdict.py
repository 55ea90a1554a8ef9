"""The verdict on a point's tallies: its rates, errors and cautions (docs/estimators.md)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hpcghca.estimates import means, probes
from hpcghca.estimates.cautions import DEFAULT_PRECISION, TOO_SHORT, UNSETTLED, Caution
from hpcghca.estimates.means import Measurement, Samples
from hpcghca.estimates.variances import LEAST_FREEDOM, Variance
from hpcghca.model.bins import BURN_IN_BINS, EVEN, MEASURED, MEASURED_BINS, ODD, segment_edges
from hpcghca.model.point import Foresight, Point, RunOutline

MIN_EVENTS = 50  # from which a Poisson count is near enough to normal
NEGLIGIBLE_BIAS = 0.5  # of the precision; it adds a ninth to that error
# Against stopping on a lucky error: the noise must pass even if it is higher by this many of its
# own errors, and a longer run aims a little lower still, so that it hardly ever misses.
LUCK, AIM = 1.5, 0.9
BLIND_GROWTH, MOST_GROWTH = 4, 64  # of a run that shows no error, and of any in one turn
LIVING_SHARE = 0.8  # of the time that activity lasted, for a shorter run that ends before it dies
UNSEEN_SPIKES = 2  # of a kind so rare that no scatter shows it, such as one that is passed on
SQUARES = "bin_square_sum"  # the tally of networks from which their deviations follow
ROUNDING = 1e-12  # of the mean square, below which a variance is 0
NOISE_IF_UNKNOWN = 0.01  # of the rate, only to judge whether a bias is worth a caution


class Estimate(NamedTuple):
    """All fields but the last two are variables of the result file."""

    firing_rate: float = math.nan
    firing_rate_stderr: float = math.nan
    stationary_rate: float = math.nan
    stationary_rate_stderr: float = math.nan
    stationary_method: str = "unfinished"
    error_method: str = "none"
    error_degrees_of_freedom: int = 0
    cautions: int = Caution.UNFINISHED
    survivors: int = -1
    mean_rate: float = math.nan  # over the measured steps
    growth: float = 1.0  # of the run's length, for a settled and precise rate


@dataclass(frozen=True)
class FinishedPoint:
    """A point's finished replicas."""

    point: Point
    edges: np.ndarray
    tallies: Mapping[str, np.ndarray]  # by name, with a row for each replica
    precision: float = 0.0  # that is wanted, unless the steps were given
    is_endless: bool = False  # so that the point's cells stand for an infinite chain

    @property
    def bins(self) -> np.ndarray:
        return self.tallies["bin_count"]

    @property
    def steps(self) -> int:
        return int(self.edges[-1] - self.edges[BURN_IN_BINS])

    @cached_property
    def rate(self) -> float:
        return self.bins[:, MEASURED].sum().item() / (
            self.point.cells * self.steps * len(self.bins)
        )

    @property
    def is_saturated(self) -> bool:
        """Whether the cells fire as often as they can, to within one spike each in many."""
        cycles = self.steps / self.point.states
        return cycles >= MEASURED_BINS and self.rate * self.steps > cycles - 1

    @property
    def repeats_itself(self) -> bool:
        """Whether several time bins have one rate, as under flashes that reach all cells."""
        widths = np.diff(self.edges)[MEASURED]
        rates = self.bins[:, MEASURED][:, widths > 0] / widths[widths > 0]
        return bool(rates.size > 1 and rates.min() == rates.max() > 0)

    @property
    def alive(self) -> np.ndarray:
        """A mask of the replicas that have a stimulus, or still spike in the last time bin."""
        return (self.bins[:, -1] > 0) | (self.point.mean_stimulus > 0)

    @property
    def has_one_colour(self) -> bool:
        """Whether some replica's spikes keep to a checkerboard, which only a stimulus can leave."""
        if EVEN not in self.tallies or (self.point.periodic and self.point.length % 2):
            return False
        return bool(np.any((self.tallies[EVEN] > 0) != (self.tallies[ODD] > 0)))

    @cached_property
    def survivors(self) -> "FinishedPoint":
        """The replicas that are alive; or all, if none is."""
        if (alive := self.alive).all() or not alive.any():
            return self
        return replace(self, tallies={name: x[alive] for name, x in self.tallies.items()})

    @cached_property
    def deviations(self) -> np.ndarray:
        """A network's squared deviations of the steps' spikes from their mean, in each bin."""
        counts, squares = self.bins[:, MEASURED], self.tallies[SQUARES]
        mean: Any = self.rate * self.point.cells
        if self.point.geometry.is_redrawn:  # the scatter between networks is no fluctuation
            mean = counts.sum(axis=1, keepdims=True) / self.steps
        found = squares - mean * (2.0 * counts - mean * np.diff(self.edges)[MEASURED])
        return np.asarray(found * (found.sum() > ROUNDING * squares.sum()))

    @cached_property
    def probed(self) -> probes.Findings:
        if probes.MET not in self.tallies or not probes.are_needed(self.point):
            # If nothing is random after the start, a network never forgets it.
            return probes.Findings(not (self.point.mean_stimulus or probes.has_coins(self.point)))
        shares = np.diff(self.edges)[MEASURED] / (self.steps * len(self.deviations))
        sums = self.bins[:, MEASURED], self.deviations
        return probes.findings(self.tallies, *(x - x.sum() * shares for x in sums))

    @cached_property
    def foresight(self) -> Foresight:
        if not self.rate:
            return Foresight(event_chance=self.point.mean_stimulus)
        is_silent = ((self.bins == 0) & (np.diff(self.edges) > 0))[:, MEASURED].any(axis=1)
        burn_in, early = int(self.edges[BURN_IN_BINS]), self.bins[:, :BURN_IN_BINS].sum().item()
        before = early / (self.point.cells * len(self.bins) * burn_in or 1)
        facts = burn_in, self.steps, self.rate, before, float(is_silent.mean())
        outline = RunOutline(*facts, self.is_endless, self.has_one_colour)
        return self.point.geometry.foresight(self.point, outline)

    @cached_property
    def mean(self) -> Measurement:
        """The spikes of a step."""
        point, probed = self.point, self.probed
        if point.is_deterministic or not (self.alive.any() or self.rate):
            return Measurement(0, 0, 0, 0, Variance(source="exact"), Caution(0))
        mean = means.mean(self.samples("segment_count"), self.foresight)
        events = self.foresight.event_chance * point.cells * self.steps * len(self.bins)
        if probed.misses_bursts or (point.mean_stimulus and events < MIN_EVENTS):
            mean = Measurement(
                mean.value, math.nan, math.nan, mean.bias, Variance(), Caution.NO_ERROR
            )
        is_regular = point.has_gains and events >= MIN_EVENTS and self.repeats_itself
        if math.isnan(mean.noise) and (self.is_saturated or is_regular):  # which leaves no scatter
            cut = point.cells / self.steps
            variance = Variance(cut**2, MEASURED_BINS - 1, "time")
            return Measurement(mean.value, cut, cut, 0, variance, Caution(0))
        return mean._replace(
            noise=mean.noise * probed.widening,
            own_noise=mean.own_noise * probed.widening,
            cautions=mean.cautions | (Caution.BISTABLE if probed.is_bistable else 0),
        )

    @property
    def pattern_spread(self) -> float:
        return self.probed.pattern_spread(len(self.bins) * self.mean.noise**2)

    def cut_error(self, value: float) -> float:
        """The error of a mean over steps that end within a cycle which all cells share."""
        states = self.point.states
        return value * states / self.steps * (self.steps % states > 0)

    def samples(self, segments: str) -> Samples:
        return Samples(self.bins, self.edges, self.tallies[segments], segment_edges(self.point))

    @cached_property
    def estimate(self) -> Estimate:
        point, mean = self.point, self.mean
        rate, error, method, cautions, growth = _verdict(self)
        firing = self.rate, mean.noise / point.cells
        if self.precision:
            firing = rate, error
        elif point.mean_stimulus == 1 and point.is_deterministic and self.steps % point.states:
            cautions |= Caution.CUT_CYCLE
        method = "unsettled" if cautions & UNSETTLED else method
        return Estimate(
            *(*firing, rate, error, method),
            *(mean.variance.source, int(mean.variance.freedom), int(cautions)),
            *(int(self.alive.sum()), self.rate, growth),
        )


class Verdict(NamedTuple):
    rate: float
    error: float = 0.0
    method: str = "exact"
    cautions: Caution = Caution(0)
    growth: float = 1.0


def _verdict(whole: FinishedPoint) -> Verdict:
    """The stationary rate of the survivors: their mean, or the limit of the growth law."""
    point, run = whole.point, whole.survivors
    if point.is_deterministic or not (point.mean_stimulus or point.geometry.may_sustain(point)):
        return Verdict(point.mean_stimulus / point.states)
    has_died = not whole.alive.all() or (whole.has_one_colour and not point.mean_stimulus)
    died = Caution.DIED_OUT if has_died else Caution(0)
    if not whole.alive.any():
        lifetime = run.edges[np.flatnonzero(run.bins.any(axis=0)).max(initial=0)]
        return Verdict(math.nan, math.nan, "mean", died, LIVING_SHARE * lifetime / run.edges[-1])
    found, known, method, target = run.mean, run.foresight, "mean", run.precision * run.mean.value
    noise = NOISE_IF_UNKNOWN * found.value if math.isnan(found.noise) else found.noise
    if known.law and found.bias > max(noise, known.law.bias * found.value):
        fitted = means.extrapolated(run.samples("segment_slope"), known)
        if not fitted.cautions:
            found, method = fitted, "extrapolated"
    cautions = found.cautions & ~Caution.DRIFT | died
    spread, aim = run.pattern_spread, run.precision or DEFAULT_PRECISION
    if spread > NEGLIGIBLE_BIAS * aim * found.value:
        cautions |= Caution.BISTABLE
    # With --steps, a drift that is only foreseen, and not seen, counts once it exceeds the noise.
    tolerated = NEGLIGIBLE_BIAS * target or (0 if found.cautions & Caution.DRIFT else noise)
    may_differ = run.probed.twin_square or cautions & (Caution.BISTABLE | Caution.DIED_OUT)
    if method == "extrapolated":
        cautions |= 0 if target else Caution.POWER_LAW_DRIFT
    elif found.bias > tolerated or (found.replicas_disagree and not may_differ):
        cautions |= Caution.DRIFT
    if (spirals := known.spirals * found.value) > max(noise, NEGLIGIBLE_BIAS * target):
        cautions |= Caution.SPIRALS
    if point.geometry.feels_its_size(point, run.rate, _burst_time(run)) and not run.is_endless:
        cautions |= Caution.FINITE_SIZE
    rate = run.rate if method == "mean" else found.value / point.cells
    error = math.hypot(found.noise, found.bias, spirals, spread) / point.cells
    verdict = Verdict(rate, error, method, cautions)
    return _against_target(verdict, run, found) if run.precision else verdict


def _against_target(verdict: Verdict, run: FinishedPoint, found: Measurement) -> Verdict:
    """What a run without --steps makes of it."""
    cautions, bias = verdict.cautions, math.hypot(found.bias, run.pattern_spread)
    unsettling = TOO_SHORT
    if cautions & Caution.BISTABLE:  # it keeps the rate of its start, unless it left that midway
        unsettling, bias = Caution.DRIFT, 0
    elif not math.isnan(found.own_noise):  # only more networks would give it an error
        unsettling &= ~Caution.NO_ERROR
    is_settled, is_redrawn = not cautions & unsettling, run.point.geometry.is_redrawn
    growth = _growth(found._replace(bias=bias), run.precision * found.value, is_settled, is_redrawn)
    if not is_settled:
        return verdict._replace(rate=math.nan, error=math.nan, growth=growth)
    if cautions & Caution.DIED_OUT:  # a longer run would lose more replicas
        return verdict
    if math.hypot(found.noise, bias) > run.precision * found.value:
        cautions |= Caution.IMPRECISE
    # No length lessens the scatter of replicas that have settled in unlike states.
    return verdict._replace(cautions=cautions, growth=1 if found.replicas_disagree else growth)


def _growth(found: Measurement, target: float, is_settled: bool, is_redrawn: bool) -> float:
    """The factor on the length for this error, or 1 if the run may end."""
    noise = found.noise * math.exp(LUCK / math.sqrt(2 * max(found.variance.freedom, 1)))
    if is_redrawn and not noise <= target:  # no length lessens the scatter between networks
        noise = min(2 * found.own_noise, noise)
    if math.isnan(noise):
        return 1 if is_settled else BLIND_GROWTH
    if is_settled and math.hypot(noise, found.bias) <= target:
        return 1
    return min(max(2, (noise / (AIM * target)) ** 2), MOST_GROWTH)


def further_work(run: FinishedPoint, parts: Sequence[Measurement]) -> dict[str, float]:
    """The cautions and the growth by which parts of a settled rate reach the precision too."""
    cautions, growth, whole = Caution(0), 1.0, run.estimate
    for part in parts:
        target = run.precision * part.value
        if whole.cautions & Caution.BISTABLE:  # as for the whole rate
            part = part._replace(bias=0)
        own = Caution.NO_ERROR if math.isnan(part.noise) else Caution(0)
        if part.bias > NEGLIGIBLE_BIAS * target:
            own |= part.cautions & Caution.DRIFT
        is_settled = not own or (run.point.geometry.is_redrawn and math.isnan(run.mean.noise))
        if target:
            own |= Caution.IMPRECISE if math.hypot(part.noise, part.bias) > target else 0
            growth = max(growth, _growth(part, target, is_settled, run.point.geometry.is_redrawn))
        cautions |= own
    is_final = run.mean.replicas_disagree or whole.cautions & Caution.DIED_OUT
    return {"cautions": cautions} | ({} if is_final else {"growth": growth})


def _burst_time(run: FinishedPoint) -> float:
    """T·var(F)/F² of one replica. Failing a variance, the time bins count as independent."""
    if not run.mean.value:
        return math.inf
    variance = run.mean.variance.value
    if math.isnan(variance) or run.point.geometry.is_redrawn:
        variance = run.bins[:, MEASURED].var(axis=1).mean() * MEASURED_BINS / run.steps**2
    return float(run.steps * variance / run.mean.value**2)


class Mean(NamedTuple):
    value: float
    error: float
    is_doubtful: bool = False  # in a way that the rate's cautions do not tell
    growth: float = 1.0  # of the run's length, that may cure that

    def estimates(self, name: str) -> dict[str, float]:
        """The value and its error by their names in the file, and any caution."""
        doubt = (
            {"cautions": Caution.DOUBTFUL_ERRORS, "growth": self.growth} if self.is_doubtful else {}
        )
        return {name: self.value, f"{name}_stderr": self.error} | doubt


def mean_of(run: FinishedPoint, tally: np.ndarray, widening: float | None = None) -> Mean:
    """The mean for a step of another observable's sums in the measured bins, and its error.

    Sums that do not count nodes come with their own widening for what the probes found.
    """
    rate, point = run.mean, run.point
    value = float(tally.sum()) / (steps := run.steps * len(tally))
    if rate.variance.source == "exact":
        # The phases of an active start last for ever, and they were drawn at random.
        is_drawn = point.starts_active and point.mean_stimulus > 0
        return Mean(value, math.nan if is_drawn else run.cut_error(value), is_drawn)
    if math.isnan(rate.noise):
        return Mean(value, math.nan)
    if not (value or widening):  # it was never seen
        return Mean(value, UNSEEN_SPIKES / steps)
    found = means.mean(Samples(tally, run.edges), run.foresight, has_enough_samples=True)
    # A sum of few events is mostly low, and its noise with it.
    noise = (
        found.noise * (widening or run.probed.widening) * math.hypot(1, found.noise / (value or 1))
    )
    unseen = UNSEEN_SPIKES * value / (run.rate * point.cells * steps)
    is_negligible = found.bias < NEGLIGIBLE_BIAS * run.precision * abs(value)
    doubts = found.cautions & ~(Caution.DRIFT if is_negligible else Caution(0)) & ~rate.cautions
    is_doubtful = bool(doubts) or found.replicas_disagree > rate.replicas_disagree
    error = math.hypot(noise, found.bias, value * run.foresight.shared_phase, unseen)
    # Each pattern has fluctuations and clusters of its own, which only more replicas average.
    is_locked = run.is_saturated or run.pattern_spread > rate.noise
    is_doubtful |= is_locked and len(tally) <= LEAST_FREEDOM["replicas"]
    return Mean(value, error, is_doubtful, 1 if run.probed.is_bistable or is_locked else 2)
