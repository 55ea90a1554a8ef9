"""The times of the lattice's two ways to step, by which it also chooses between them.

They were fitted on a Zen 5. The lengths of runs follow from them, so no CPU may change them.
"""

import math
from typing import cast

from hpcghca.engines.lattice.records import layer_bytes, layer_words
from hpcghca.model.lattice import Lattice
from hpcghca.model.planes import plane_count
from hpcghca.model.point import Point
from hpcghca.model.stream import RARE_STIMULUS

NS_PER_STEP = 25.0
NS_PER_WORD_AND_PLANE = 0.11
NS_PER_WORD_AND_DIMENSION = 0.15
NS_PER_TOSSED_WORD_AND_DIMENSION = 0.8
NS_PER_STIMULUS = 6.0
NS_PER_QUEUED_STIMULUS = 20.0
NS_PER_QUEUED_NEIGHBOUR, NS_PER_QUEUED_COIN = 2.1, 4.7  # of a spike
# To move the cells into the queue, and back.
NS_PER_SWITCH, NS_PER_SWITCHED_WORD, NS_PER_SWITCHED_CELL = 200_000.0, 1.0, 200.0
EVEN_RATE = 4e-4  # about where the two ways are equally fast
LONGEST_WAIT = 64  # times a switch, so that looks at the spikes cost next to nothing
SPIKES_TO_A_PAUSE, NS_TO_A_PAUSE = 2**22, 1e8
LEAST_QUEUE_LIMIT = 2**21  # cells; beyond, a queue takes no more memory than its planes
FEW_CELLS = 2**14
QUEUED_BYTES = 100  # for each of them, at worst
# By dimension, directed percolation's exponents of the mean size below p_c, and of F at p_c.
CRITICAL_EXPONENTS = {2: (1.6, 0.268), 3: (1.24, 0.4)}


def _words(point: Point) -> int:
    return point.length * layer_words(point)


def word_ns(point: Point, rate: float) -> float:
    """The time of a step of one word in all planes."""
    needy = (0.12 + 512 * rate) / (1 + 512 * rate) * (0 < point.p < 1)  # 512 cells toss together
    tossing = needy if point.peak_stimulus < RARE_STIMULUS else float(point.peak_stimulus < 1)
    by_dimension = NS_PER_WORD_AND_DIMENSION + NS_PER_TOSSED_WORD_AND_DIMENSION * tossing
    stimuli = 64 * point.peak_stimulus * (point.peak_stimulus < RARE_STIMULUS)
    by_planes = NS_PER_WORD_AND_PLANE * plane_count(point.states)
    return by_planes + len(point.shape) * by_dimension + NS_PER_STIMULUS * stimuli


def planes_ns(point: Point, rate: float) -> float:
    return NS_PER_STEP + _words(point) * word_ns(point, rate)


def _spike_ns(point: Point) -> float:
    return 2 * len(point.shape) * (NS_PER_QUEUED_NEIGHBOUR + NS_PER_QUEUED_COIN * (0 < point.p < 1))


def even_spikes(point: Point) -> int:
    """The spikes of a step at which the queue takes as long as the planes."""
    return math.ceil(planes_ns(point, EVEN_RATE) / _spike_ns(point))


def most_queued(point: Point) -> int:
    """The cells. A burst is cheapest to hand over while it is small."""
    by_memory = max(LEAST_QUEUE_LIMIT, point.length * layer_bytes(point) // QUEUED_BYTES)
    return min(by_memory, FEW_CELLS + 2 * point.states * even_spikes(point))


def suits_queue(point: Point, spikes: float) -> bool:
    """Whether so many spikes in each step are well within its limits."""
    stimuli = point.peak_stimulus * point.cells
    if point.peak_stimulus >= RARE_STIMULUS or stimuli > even_spikes(point):
        return False
    return 1.5 * spikes < min(even_spikes(point), most_queued(point) / point.states)


def _switch_ns(point: Point) -> float:
    cells = min(point.states * even_spikes(point), most_queued(point), point.cells)
    return NS_PER_SWITCH + NS_PER_SWITCHED_WORD * _words(point) + NS_PER_SWITCHED_CELL * cells


def patience(point: Point) -> int:
    """The spikes beyond the even number that cost as much as a switch to the planes and back."""
    return math.ceil(_switch_ns(point) / _spike_ns(point))


def first_wait(point: Point) -> int:
    """The steps that the planes take before the queue has another chance."""
    return math.ceil(_switch_ns(point) / planes_ns(point, 0))


def next_wait(point: Point, wait: int) -> int:
    return min(max(2 * wait, first_wait(point)), LONGEST_WAIT * first_wait(point))


def steps_to_a_pause(point: Point) -> int:
    return math.ceil(NS_TO_A_PAUSE / planes_ns(point, 0))


def rough_rate(point: Point) -> float:
    """The firing rate that follows from the stimuli, or the highest if activity may last."""
    lattice, highest = cast(Lattice, point.geometry), 1 / point.states
    if point.p == 1:  # each wave fills the lattice, unless it meets others
        size, exponent = point.cells, 1 / (1 + lattice.dimensions)
    elif (distance := 1 - point.p / lattice.least_critical_p(point.states)) > 0:
        growth, exponent = CRITICAL_EXPONENTS[lattice.dimensions]
        size = distance**-growth
    else:
        return highest
    return float(min(point.peak_stimulus * size, point.peak_stimulus**exponent, highest))


def may_queue(point: Point) -> bool:
    """Whether it may ever be quiet. Activity that can last can also die."""
    least_rate = 0 if point.geometry.may_sustain(point) else rough_rate(point) / 2
    return suits_queue(point, least_rate * point.cells)


def queue_bytes(point: Point) -> int:
    spikes = math.inf if point.p == 1 else rough_rate(point) * point.cells  # a wave is a burst
    cells = min(2 * point.states * spikes, most_queued(point), point.cells)
    return int(QUEUED_BYTES * cells) * may_queue(point)


def lone_step_ns(point: Point, rate: float) -> float:
    """The time of a step of a whole lattice on one rank."""
    spikes, stimuli = rate * point.cells, point.peak_stimulus * point.cells
    if not suits_queue(point, spikes):
        return planes_ns(point, rate)
    queued = _spike_ns(point) * spikes + NS_PER_QUEUED_STIMULUS * stimuli
    return max(queued - NS_PER_STEP * math.expm1(-spikes), 1e-12)
