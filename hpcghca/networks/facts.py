"""What a run keeps of the network that it got."""

from dataclasses import dataclass, field
from typing import Any

from hpcghca.networks.families import DRAWN, FORM, family_of
from hpcghca.parameters.network import DRAWN_WEIGHTS, Request


@dataclass(frozen=True)
class Facts:
    """What settings and tasks keep of a network. Two are equal if their edges and labels are."""

    fingerprint: str
    label_digest: str
    request: Request = field(compare=False)
    reading: str = field(compare=False)  # one line on how the input was understood
    warning: str = field(compare=False)
    nodes: int = field(compare=False)
    edges: int = field(compare=False)  # an undirected one counts twice
    is_undirected: bool = field(compare=False)
    is_weighted: bool = field(compare=False)
    has_negative_weights: bool = field(compare=False)
    # A node's input is the sum of the magnitudes of its incoming weights.
    mean_input: float = field(compare=False)
    strongest_input: float = field(compare=False)
    branching: float = field(compare=False)  # the spikes that one causes, over p; by the degrees
    least_p: float = field(default=0.0, compare=False)  # below it, all activity dies out
    origin: str = field(default="", compare=False)  # a digest from before any edge was left out

    @property
    def bytes(self) -> int:
        return 4 * self.nodes + (12 if self.is_weighted else 4) * self.edges

    @property
    def spike_work(self) -> int:
        """What a spike costs, in visits of an edge."""
        return 8 + self.edges // self.nodes

    @property
    def family(self) -> str | None:
        """The name of the built-in family, unless it came from a file or from Python."""
        return family_of(self.request.network) if self.reading.startswith(FORM) else None

    @property
    def is_drawn(self) -> bool:
        """Whether another --network-seed would give another network."""
        request = self.request
        return self.family in DRAWN or request.weights in DRAWN_WEIGHTS or 0 < request.keep < 1

    @property
    def density(self) -> float:
        return self.edges / max(self.nodes * (self.nodes - 1), 1)

    def account(self, name: str = "") -> str:
        line = f"network: {name or self.request.name} is read as {self.reading}"
        return "".join(letter if letter.isprintable() else " " for letter in line)

    def stored(self) -> dict[str, Any]:
        return vars(self) | {"request": vars(self.request)}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Facts":
        request: Any = Request(**stored["request"])
        return cls(**stored | {"request": request})

    def __str__(self) -> str:
        digests = f"fingerprint {self.fingerprint[:8]}, labels {self.label_digest[:8]}"
        return f"{self.request.name} ({digests})"
