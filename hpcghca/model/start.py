"""The media, and the states with which a run begins on them (docs/networks.md)."""

from typing import NamedTuple

GRID, NETWORK = "grid", "network"  # the media: a chain or a lattice, and any network

REST, ACTIVE, SATURATED = "rest", "active", "saturated"  # any other start is written S:R


def has_refractory_nodes(start: str) -> bool:
    return start not in (REST, ACTIVE) and not start.endswith(":0")


class Shares(NamedTuple):
    """The chances of a node to begin so. The refractory ones are spread as in a cycle."""

    spiking: float
    refractory: float

    @classmethod
    def of_rate(cls, rate: float, shortest_cycle: float) -> "Shares":
        """The shares among nodes that have long fired at this rate."""
        return cls(rate, rate * (shortest_cycle - 2))

    @classmethod
    def of_start(cls, start: str, shortest_cycle: float) -> "Shares":
        if start == SATURATED:
            return cls.of_rate(1 / shortest_cycle, shortest_cycle)
        return cls(*map(float, start.split(":")))

    def steps_a_share(self, shortest_cycle: float) -> float:
        """The factor from a place among the refractory nodes to the steps spent as such."""
        return (shortest_cycle - 2) / max(self.refractory, 1e-300)
