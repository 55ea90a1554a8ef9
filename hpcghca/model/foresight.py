"""What a geometry knows of a run before anyone has looked at how its counts scatter."""

from typing import NamedTuple


class Outline(NamedTuple):
    """The facts about a run that a geometry is given."""

    burn_in: int
    steps: int
    rate: float  # the mean firing rate, which is above 0
    burn_in_rate: float
    silent_share: float  # of the replicas, that have a measured time bin without a spike
    is_endless: bool = False  # whether its cells stand for an infinite chain
    has_one_colour: bool = False  # whether its last spikes keep to a checkerboard

    def event_chance(self, if_silent: float, if_busy: float) -> float:
        """The mean over the replicas, so that each one adds to the events."""
        return self.silent_share * if_silent + (1 - self.silent_share) * if_busy


class LawBounds(NamedTuple):
    """Bounds for the fit to the growth law, which gives a chain's stationary rate at p = 1."""

    correlation_length: float  # of the fitted rate, in cells
    bias: float  # as a share of the rate


class Foresight(NamedTuple):
    """A geometry gives the fields that it knows. They enter errors and cautions, never a value.

    The biases are shares of the mean.
    """

    correlation_length: float | None = None  # cells over which the measured counts are correlated
    memory_time: float | None = None  # steps after which the counts have forgotten their past
    edge_cells: float = 0.0  # at each end of the segments, which fire less than the rest
    segments_show_noise: bool = True  # whether their differences can tell the total's variance
    replicas_differ: bool = False  # by their networks, so that only their scatter gives an error
    event_chance: float = 1.0  # for each cell and step, of the rare events that make the noise
    transient: float = 0.0  # the bias that the start leaves
    shared_phase: float = 0.0  # the bias that the start leaves in fluctuations and clusters
    spirals: float = 0.0  # the bias if spirals have yet to take over
    law: LawBounds | None = None
