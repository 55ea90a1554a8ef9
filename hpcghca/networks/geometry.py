"""Any network, as far as its facts tell. Its edges are in `networks.store`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from hpcghca.model.biases import decay_bias, first_cycle_bias, mean_wait, strobed_cycle_bias
from hpcghca.model.lattice import CUBE, SPANNING_SPIKES, SQUARE, Lattice
from hpcghca.model.network_stream import NetworkStream
from hpcghca.model.point import Foresight, Geometry, Point, RunOutline
from hpcghca.model.start import NETWORK, has_refractory_nodes
from hpcghca.networks.ensemble import Facts
from hpcghca.networks.populations import node_populations

AGEING_CYCLES = 8  # over the cycles so far, the bias from patterns that go on rearranging


def _foresight(point: Point, run: RunOutline, may_sustain: bool, has_sure_edges: bool) -> Foresight:
    event_chance, wait = point.mean_stimulus or 1.0, mean_wait(point, run)
    if may_sustain and (point.recovery < 1 or point.threshold is None):
        # The coins of each spike make noise too.
        event_chance = run.event_chance(event_chance, max(event_chance, run.rate))
    transient = first_cycle_bias(point, run) + (
        strobed_cycle_bias(point, run) if point.recovery == 1 else 0
    )
    is_driven = point.mean_stimulus * wait < 0.9  # by the sources, and not only by the stimulus
    if has_sure_edges and is_driven and point.recovery == 1 and not run.silent_share:
        # Circling patterns change seldom, and those of the start last until a stimulus hits them.
        transient += AGEING_CYCLES * point.states / (run.burn_in + run.steps / 2)
        transient += (
            decay_bias(run, 1, 1 / point.mean_stimulus)
            if point.starts_active * point.mean_stimulus
            else 0
        )
    # The start sets all nodes in phase, and the scatter of their cycles undoes that.
    chance = max(point.mean_stimulus, min(1 / wait, 0.5))
    scatter = sum((1 - x) / x**2 for x in (chance, point.recovery))
    dephasing = (point.shortest_cycle - 1 + 1 / chance) ** 3 / (2 * math.pi**2 * scatter)
    in_phase = min(1, point.shortest_cycle * run.rate) ** 2 * max(1, point.cells * run.rate)
    return Foresight(
        segments_show_noise=False,
        event_chance=event_chance,
        transient=min(1, transient),
        shared_phase=min(1, decay_bias(run, in_phase, dephasing)),
    )


DEFAULT_RASTER = 5000, 512
ROUGH_TURNS = 30
SURE_LOOPS = 0.7  # p times the mean weight, from which spikes circle in patterns; calibrated
LATTICES = {"square": SQUARE, "cube": CUBE}
LOCALLY_TREES = "random", "regular"  # the families without hubs and short loops


@dataclass(frozen=True)
class NetworkGeometry(Geometry):
    facts: Facts
    realisations: tuple[Facts, ...] = field(default=(), compare=False)  # if it stands for several

    name, medium = "network", NETWORK
    dimensions = math.inf  # as for a random one
    size_symbol = "N"
    size_option = "the number of nodes"
    stream = NetworkStream
    large_size = 10**5
    length_name, segment_name = "number of nodes", "the last holds all nodes"
    cell_name = "place of the node along the dimension node"
    raster_axes = ("raster_cell",)

    @classmethod
    def of_realisations(cls, each: Sequence[Facts]) -> Self:
        """Activity may last on it if it may on one of them."""
        widest = replace(
            each[0],
            strongest_input=max(x.strongest_input for x in each),
            least_p=min(x.least_p for x in each),
        )
        return cls(widest, tuple(each))

    @property
    def is_redrawn(self) -> bool:  # type: ignore[override]
        return bool(self.realisations)

    @property
    def fingerprint(self) -> str:  # type: ignore[override]
        return self.facts.fingerprint

    @cached_property
    def gains(self) -> tuple[float, ...]:  # type: ignore[override]
        """The others, if they have no nodes, take the gain of a population that has."""
        each = list(zip(self.facts.request.populations, self.facts.population_sizes, strict=True))
        filled = [x.gain for x, size in each if size]
        return tuple(x.gain if size else filled[0] for x, size in each) or (1.0,)

    @cached_property
    def mean_gain(self) -> float:  # type: ignore[override]
        return float(np.average(self.gains, weights=self.facts.population_sizes or None))

    @cached_property
    def quorums(self) -> tuple[int, ...]:  # type: ignore[override]
        return tuple(x.quorum for x in self.facts.request.populations) or (1,)

    def populations(self) -> np.ndarray:
        return (
            node_populations(self.facts) if self.facts.population_sizes else super().populations()
        )

    def has_vetoes(self, point: Point) -> bool:
        return self.facts.has_negative_weights and point.threshold is None and point.p > 0

    @property
    def has_quorums(self) -> bool:
        return max(self.quorums) > 1

    def shape(self, length: int) -> tuple[int, ...]:
        return (length,)

    def segment_unit(self, length: int) -> int:
        return length  # no part of a network stands for the others

    def default_raster(self, room: int, cells: int, steps: int) -> tuple[int, int]:
        most_cells, most_steps = DEFAULT_RASTER
        return max(1, min(most_cells, room // steps)), max(1, min(most_steps, room // cells))

    @property
    def lattice(self) -> Lattice | None:
        """The lattice whose edges it has, or some of them."""
        return None if self.facts.is_weighted else LATTICES.get(self.facts.family or "")

    def may_sustain(self, point: Point) -> bool:
        if self.waves_never_break(point, least_weight=not self.facts.is_weighted):
            return False
        if point.threshold is not None:
            return point.threshold < self.facts.strongest_input
        on_lattice = self.lattice.least_critical_p(point.states) if self.lattice else 0
        # Only a sweep with an active start has that bound, and no point may depend on its sweep.
        by_eigenvalue = self.facts.least_p if point.starts_active else 0
        is_strong = point.p * self.facts.strongest_input >= 1
        return is_strong and point.p >= by_eigenvalue and point.p > on_lattice

    def waves_never_break(self, point: Point, least_weight: float) -> bool:
        """Whether each edge transmits for sure and both ways, and no wave can find a gap."""
        if point.threshold is None:
            is_sure = point.p * least_weight >= 1
        else:
            is_sure = point.threshold < least_weight
        is_in_step = point.recovery == 1 and not has_refractory_nodes(point.start)
        is_plain = not (self.facts.has_negative_weights or self.has_quorums)
        return is_sure and is_in_step and is_plain and self.facts.is_undirected

    def universality(self, point: Point) -> float:
        if self.has_quorums:  # the transition may be a jump
            return math.nan
        if point.threshold is None and self.facts.family in LOCALLY_TREES:
            return math.inf
        is_whole = point.threshold is None and self.facts.request.keep == 1
        return self.lattice.dimensions if self.lattice and is_whole else math.nan

    def foresight(self, point: Point, run: RunOutline) -> Foresight:
        mean_weight = self.facts.mean_input * self.facts.nodes / max(self.facts.edges, 1)
        may_sustain = self.may_sustain(point)
        is_sure = point.threshold is not None or (
            may_sustain and point.p * mean_weight > SURE_LOOPS
        )
        known = _foresight(point, run, may_sustain, is_sure)
        return known._replace(replicas_differ=self.is_redrawn)

    def feels_its_size(self, point: Point, rate: float, burst_time: float) -> bool:
        """A family stands for its larger members too. Any other network is the system itself."""
        if self.lattice:
            side: Any = point.length ** (1 / self.lattice.dimensions)
            return self.lattice.feels_its_size(replace(point, length=side), rate, burst_time)
        spans = rate > SPANNING_SPIKES[True] * point.length * point.mean_stimulus > 0
        return bool(self.facts.family) and spans and burst_time > 1

    @cached_property
    def _relaying_share(self) -> float:
        """The share of the nodes that do not inhibit."""
        each = zip(self.facts.request.populations, self.facts.population_sizes, strict=True)
        return 1 - sum(size for x, size in each if x.inhibitory) / self.facts.nodes

    def rough_branching(self, point: Point) -> float:
        """The spikes that a lone one causes, if all nodes were alike."""
        facts = self.facts
        degree = facts.edges / facts.nodes
        if point.threshold is None:
            return point.p * facts.branching * self._relaying_share
        return degree and degree * math.exp(-point.threshold * degree / facts.mean_input)

    def rough_rate(self, point: Point) -> float:
        """A rough firing rate for the cost model."""
        if point.is_deterministic:
            return point.mean_stimulus / point.states
        branching, rate = self.rough_branching(point), 1 / point.shortest_cycle
        # Many sources together can sustain what none could alone, if the run ever gets there.
        if point.threshold is not None and point.threshold < self.facts.mean_input * rate:
            return rate
        for _ in range(ROUGH_TURNS):
            excited = point.mean_stimulus - (1 - point.mean_stimulus) * math.expm1(
                -branching * rate
            )
            rate = excited / (1 + (point.shortest_cycle - 1) * excited)
        return rate if branching > 0.9 else min(rate, point.mean_stimulus / (1 - branching))


def geometry_of(point: Point) -> NetworkGeometry:
    assert isinstance(point.geometry, NetworkGeometry)
    return point.geometry
