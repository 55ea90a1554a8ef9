"""What each geometry knows of a run that its counts cannot show (docs/estimators.md).

Biases are shares of the mean rate. Constants without a source were calibrated like those of
`statistics`.
"""

import math

from hpcghca.geometries.scales import CROSSOVER, TINY, scales_of
from hpcghca.model.foresight import Foresight, LawBounds, Outline
from hpcghca.model.point import Point
from hpcghca.statistics.growth_law import SKIPPED_SHARE
from hpcghca.statistics.tallies import MEASURED_BINS, SEGMENTS
from hpcghca.statistics.variances import LENGTHS_PER_MODE

KPZ_AMPLITUDE = 0.6  # measured: 0.55 at weak stimuli
NEXT_ORDER = 0.4  # the growth law's next term, over roughness · cycles^(-4/3); 0.3 was measured
LONG_RUN = 200  # relaxation times, which leave the time bins independent
REGULAR_WAIT = 0.1  # of the cycle; with a wait that varies more, cells soon lose their phase
AGEING_CYCLES = 8  # over the cycles so far, the bias from patterns that go on rearranging
OPEN_EDGE = 1 / 8  # of a lattice's cells, at each open edge
SURE_TRANSMISSION = 0.99  # from here on, a lattice's waves so seldom break that it roughens
LATTICE_POWER, LATTICE_SPREAD = 0.25, 1.7  # its KPZ exponents β and z, rounded up for 2 and 3 d
AGEING_FROM = {3: 0.98, 4: 0.5}  # the p from which tight spirals were seen to rearrange, for each n
SPIRAL_ROOM = 16  # times n, the fewest cells in which spirals last
SLOW_SPIRALS = 0.88  # from this p on, they can take thousands of steps to spread
TIGHT_SPIRAL_STATES = 4  # up to which one failure starts a spiral that leaves cells no rest


def of_chain(point: Point, run: Outline) -> Foresight:
    known, total = scales_of(point), run.burn_in + run.steps
    period, correlation = known.period, known.correlation_length(run.steps, run.burn_in)
    # Waves fill the chain, and its cells cycle together.
    together = min(1, point.states**2 / (2 * period * run.steps))
    bias = _decay(run, 1, known.wave_life) + together * math.exp(
        -run.burn_in / known.dephasing_time
    )
    bias += _first_cycle(point, run) if point.starts_active else 0
    bias += _roughening(run, known.roughness, period, 1 / 3, known.slowest_decay)
    circling = 1.0  # the share of the stimuli that make the noise
    if known.circling_time:
        circling = min(1, point.length / known.circling_time)
        bias += _decay(run, min(1, known.wait / point.length), known.circling_time)
    unseen = 1 if run.is_endless and known.feels_size else min(1, 6 * known.break_time / total)
    is_long = run.steps >= LONG_RUN * (known.wave_life + point.states + known.memory_time)
    is_strobed = _strobed_cycle(point, run) * math.sqrt(min(1, correlation / point.length))
    return Foresight(
        correlation,
        known.memory_time,
        edge_cells=0 if point.periodic else LENGTHS_PER_MODE * correlation,
        # Open ends leave a faint profile along the chain, which a long run would take for noise.
        segments_show_noise=point.periodic or not is_long,
        event_chance=point.stimulus * circling,
        transient=math.hypot(bias, unseen * known.size_shift, is_strobed),
        law=_growth_law(point, total),
    )


def _growth_law(point: Point, total: int) -> LawBounds | None:
    """Its bounds, if it surely holds in this run.

    It needs sure transmission, cells that have cycled twice and no longer fire together when the
    fit begins, and a chain that looks endless over the third of the run that the fit compares.
    """
    known = scales_of(point)
    reach = LENGTHS_PER_MODE * known.correlation_length(total // 3, total - total // 3)
    has_begun = SKIPPED_SHARE * total >= max(2 * known.period, known.dephasing_time)
    if not (point.p == point.q == 1 and has_begun and reach <= point.length):
        return None
    next_term = NEXT_ORDER * known.roughness * (total / known.period) ** (-4 / 3)
    return LawBounds(known.correlation_length(total, 0), math.hypot(next_term, known.size_shift))


def of_lattice(point: Point, run: Outline, may_sustain: bool, has_spirals: bool) -> Foresight:
    has_room = has_spirals and point.cells >= SPIRAL_ROOM * point.states
    event_chance = point.stimulus or 1.0
    transient, wait = _first_cycle(point, run) + _strobed_cycle(point, run), _mean_wait(point, run)
    if point.p >= SURE_TRANSMISSION:
        period, roughness = 1 / run.rate, wait * run.rate * (1 - 1 / wait) ** 0.25
        to_size = CROSSOVER[point.periodic] * (point.length / wait) ** LATTICE_SPREAD
        cycles = min(to_size, 1 / max((1 - point.p) * wait, TINY))
        transient += _roughening(run, roughness, period, LATTICE_POWER, cycles * period)
    if has_room and point.p >= AGEING_FROM.get(point.states, 1):
        transient += min((1 - point.p) / 4, 5 / (run.burn_in + run.steps / 2))
    if may_sustain:  # no stimulus is needed, but failures may be rare
        failures = (1 - point.p) * run.rate if point.states <= TIGHT_SPIRAL_STATES else 1.0
        event_chance = run.event_chance(event_chance, failures)
        may_lack_a_colour = run.has_one_colour or not point.starts_active
        if may_lack_a_colour and point.stimulus and not run.silent_share:
            # One stimulus's activity keeps to a checkerboard, at too low a rate.
            transient += 0.5 * math.exp(-0.15 * point.stimulus * point.cells * run.burn_in)
    return Foresight(
        edge_cells=0 if point.periodic else OPEN_EDGE * point.cells,
        segments_show_noise=point.length >= SEGMENTS,
        event_chance=event_chance,
        transient=transient,
        spirals=_missing_spirals(point, wait) if has_room else 0.0,
    )


def _missing_spirals(point: Point, wait: float) -> float:
    """The rate that spirals would add. They leave little rest, so a long wait shows their lack."""
    theirs = 1 + min(point.states, 10) * (1 - point.p) / point.p  # measured, to a factor of 2
    longest = theirs if point.p >= SLOW_SPIRALS else 2 * theirs
    if point.states <= TIGHT_SPIRAL_STATES:
        longest = min(2 * theirs, 1 + 4 * (theirs - 1))
    return (wait - theirs) / (point.states - 1 + theirs) if wait > longest else 0.0


def of_network(point: Point, run: Outline, may_sustain: bool, has_sure_edges: bool) -> Foresight:
    event_chance, wait = point.stimulus or 1.0, _mean_wait(point, run)
    if may_sustain and (point.recovery < 1 or point.threshold is None):
        # The coins of each spike make noise too.
        event_chance = run.event_chance(event_chance, max(event_chance, run.rate))
    transient = _first_cycle(point, run) + (
        _strobed_cycle(point, run) if point.recovery == 1 else 0
    )
    is_driven = point.stimulus * wait < 0.9  # by the sources, and not only by the stimulus
    if has_sure_edges and is_driven and point.recovery == 1 and not run.silent_share:
        # Circling patterns change seldom, and those of the start last until a stimulus hits them.
        transient += AGEING_CYCLES * point.states / (run.burn_in + run.steps / 2)
        transient += (
            _decay(run, 1, 1 / point.stimulus) if point.starts_active * point.stimulus else 0
        )
    # The start sets all nodes in phase, and the scatter of their cycles undoes that.
    chance = max(point.stimulus, min(1 / wait, 0.5))
    scatter = sum((1 - x) / x**2 for x in (chance, point.recovery))
    dephasing = (point.shortest_cycle - 1 + 1 / chance) ** 3 / (2 * math.pi**2 * scatter)
    in_phase = min(1, point.shortest_cycle * run.rate) ** 2 * max(1, point.cells * run.rate)
    return Foresight(
        segments_show_noise=False,
        event_chance=event_chance,
        transient=min(1, transient),
        shared_phase=min(1, _decay(run, in_phase, dephasing)),
    )


def _decay(run: Outline, amplitude: float, time: float) -> float:
    """The mean of amplitude·exp(-t/time) over the measured steps."""
    return amplitude * min(1, time / run.steps) * math.exp(-run.burn_in / time)


def _roughening(run: Outline, roughness: float, period: float, power: float, time: float) -> float:
    """The counts form a Kardar-Parisi-Zhang surface, which falls behind by A·cycles^power.

    That ends at this time, when waves fail or feel the system's size.
    """
    if time <= period:
        return 0.0
    begin, end = (x / period for x in (run.burn_in, run.burn_in + min(run.steps, time)))
    behind = KPZ_AMPLITUDE * roughness * (end**power - begin**power)
    return float(behind * period / run.steps * math.exp(-run.burn_in / time))


def _mean_wait(point: Point, run: Outline) -> float:
    """The steps from a cell's recovery to its spike."""
    return max(1 / run.rate - (point.shortest_cycle - 1), 1)


def _first_cycle(point: Point, run: Outline) -> float:
    """The bias of the first cycle, which differs by about the share of cells that it keeps busy."""
    cycle, highest = point.shortest_cycle, max(run.rate, run.burn_in_rate, point.stimulus)
    busy = 1 if point.starts_active else min(1, cycle * highest)
    return busy * (busy if run.steps < cycle else _decay(run, 0.5, cycle))


def _strobed_cycle(point: Point, run: Outline) -> float:
    """The bias that time bins hide when each holds whole cycles of cells that fire together.

    The window may then gain or lose a part of one cycle, whose rms is 1/√6.
    """
    cycles = run.steps * run.rate
    slip = abs(cycles - MEASURED_BINS * max(1, round(cycles / MEASURED_BINS)))
    is_regular = (_mean_wait(point, run) - 1) * run.rate < REGULAR_WAIT
    return 1 / (math.sqrt(6) * cycles) if is_regular and slip < 1 else 0.0
