"""What the scales of a chain tell of one run (docs/estimators.md)."""

import math

from hpcghca.geometries.transients import decay, first_cycle, growth
from hpcghca.model.foresight import Foresight, LawBounds, Outline
from hpcghca.model.point import Point
from hpcghca.precision.frozen.relaxation import Relaxation
from hpcghca.precision.frozen.scales import Scales
from hpcghca.statistics.growth_law import SKIPPED_SHARE
from hpcghca.statistics.variances import LENGTHS_PER_MODE


def foresight(point: Point, run: Outline) -> Foresight:
    known, rough, total = Relaxation(point), Scales.of(point), run.burn_in + run.steps
    correlation = known.correlation_length(run.steps, run.burn_in)
    law = (
        known.correlation_length(total, 0),
        known.unseen_bias(total, True),
        known.uncertain_share(total),
    )
    # On a short ring, the few stimuli that leave a wave circling make most of the noise.
    circling = min(1, point.length / rough.circling_time) if rough.circling_time else 1
    return Foresight(
        correlation,
        known.memory_time,
        edge_cells=0 if point.periodic else LENGTHS_PER_MODE * correlation,
        # Open ends leave a faint profile along the chain, which a long run would take for noise.
        segments_show_noise=point.periodic or not known.is_long(run.steps),
        event_chance=point.stimulus * circling,
        transient=math.hypot(_transient(known, rough, run), known.circling_shift(total)),
        cut_cycle=known.cut_cycle_error(run.steps),
        law=LawBounds(_obeys_growth_law(rough, total), *law),
    )


def _transient(known: Relaxation, rough: Scales, run: Outline) -> float:
    """Waves fill the chain, cells cycle together, the surface roughens, and lone waves circle."""
    point, period = known.point, known.period
    together = min(1, point.states**2 / (2 * period * run.steps))
    bias = decay(run, 1, rough.wave_life) + together * math.exp(-run.burn_in / rough.dephasing_time)
    if point.starts_active:
        bias += first_cycle(point, run)
    if known.slowest_decay > period:
        bias += growth(run, known.roughness, period, 1 / 3, known.slowest_decay)
    if rough.circling_time:
        bias += decay(run, min(1, known.wait / point.length), rough.circling_time)
    return bias


def _obeys_growth_law(rough: Scales, total: int) -> bool:
    """Whether the growth law surely holds in this run.

    It needs sure transmission, cells that have cycled twice and no longer fire together when the
    fit begins, and a chain that looks endless over the third of the run that the fit compares.
    """
    point = rough.point
    reach = LENGTHS_PER_MODE * rough.correlation_length(total // 3, total - total // 3)
    has_begun = SKIPPED_SHARE * total >= max(2 * rough.period, rough.dephasing_time)
    return point.p == point.q == 1 and has_begun and reach <= point.length
