"""What a sweep keeps of its networks: one for each member, value of --keep and realisation."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self

from hpcghca.errors import InputError, first_few
from hpcghca.inputs.network import DRAWN_WEIGHTS, NetworkOptions
from hpcghca.model.limits import MAX_NETWORKS
from hpcghca.networks.families import DRAWN, FORM, family_of
from hpcghca.networks.listing import natural_order


@dataclass(frozen=True)
class Facts:
    """What settings and tasks keep of a network. Two are equal if their edges and labels are."""

    fingerprint: str
    label_digest: str
    request: NetworkOptions = field(compare=False)
    reading: str = field(compare=False)  # one line on how the input was understood
    warning: str = field(compare=False)  # one on each line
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
    weakest: float = field(default=0.0, compare=False)  # the least magnitude of a weight
    blur: float = field(default=0.0, compare=False)  # of an input, by the threshold rule's integers
    population_digest: str = ""  # of their nodes and traits
    population_sizes: list[int] = field(default_factory=list, compare=False)
    population_places: dict[str, list[int]] = field(default_factory=dict, compare=False)

    @classmethod
    def stand_in(cls, request: NetworkOptions, nodes: int) -> "Facts":
        """For a network that is yet to be prepared. It passes every check that some might pass."""
        kinds = {"is_undirected": False, "is_weighted": True, "has_negative_weights": False}
        inputs = dict.fromkeys(("mean_input", "strongest_input", "branching"), 0.0)
        sizes = {"nodes": nodes, "edges": 0, "population_sizes": [1] * len(request.populations)}
        known: dict[str, Any] = kinds | inputs | sizes
        return cls("", "", request.storable(), "", "", **known)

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
        is_random = request.weights in DRAWN_WEIGHTS or any(x.share for x in request.populations)
        return self.family in DRAWN or is_random or 0 < request.keep < 1

    @property
    def density(self) -> float:
        return self.edges / max(self.nodes * (self.nodes - 1), 1)

    def describe(self, name: str = "") -> str:
        line = f"network: {name or self.request.name} is read as {self.reading}"
        return "".join(letter if letter.isprintable() else " " for letter in line)

    def stored(self) -> dict[str, Any]:
        return vars(self) | {"request": vars(self.request)}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Facts":
        request: Any = NetworkOptions(**stored["request"])
        return cls(**stored | {"request": request})

    @property
    def digests(self) -> str:
        more = f", populations {self.population_digest[:8]}" if self.population_digest else ""
        return f"fingerprint {self.fingerprint[:8]}, labels {self.label_digest[:8]}{more}"

    def __str__(self) -> str:
        return f"{self.request.name} ({self.digests})"


class Key(NamedTuple):
    name: str
    keep: float
    realisation: int  # what is added to --network-seed


def check_count(count: int) -> None:
    if count > MAX_NETWORKS:
        raise InputError(
            f"the sweep has {count:,} networks or more (members times --keep times realisations), "
            f"and the limit is {MAX_NETWORKS:,}; split it into several runs"
        )


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Two are equal if their networks are. Only in a cohort do the names count too."""

    facts: Mapping[Key, Facts]  # only that of joined sweeps may have gaps
    request: NetworkOptions  # the options that were given for all
    is_cohort: bool = False
    is_redrawn: bool = False  # for each replica

    @classmethod
    def of_one(cls, facts: Facts) -> Self:
        return cls({Key(facts.request.name, facts.request.keep, 0): facts}, facts.request)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted({key.name for key in self.facts}, key=natural_order))

    @cached_property
    def keeps(self) -> tuple[float, ...]:
        return tuple(sorted({key.keep for key in self.facts}))

    @cached_property
    def realisations(self) -> tuple[int, ...]:
        return tuple(sorted({key.realisation for key in self.facts}))

    def keys(self) -> Iterator[Key]:
        """In the order of the file's dimensions."""
        return map(Key._make, product(self.names, self.keeps, self.realisations))

    @cached_property
    def all(self) -> tuple[Facts, ...]:
        return tuple(self.facts[key] for key in self.keys() if key in self.facts)

    @cached_property
    def members(self) -> dict[str, Facts]:
        """The last network of each, which has the highest --keep. The others have its nodes."""
        return {key.name: self.facts[key] for key in self.keys() if key in self.facts}

    @property
    def filled_populations(self) -> list[int]:
        """The places of those that have nodes, which only the others may lack."""
        sizes = zip(*(facts.population_sizes for facts in self.all), strict=True)
        return [at for at, own in enumerate(sizes) if any(own)]

    @property
    def nodes(self) -> int:
        return max(facts.nodes for facts in self.all)

    @property
    def bytes(self) -> int:
        """The memory of the largest network."""
        return max(facts.bytes for facts in self.all)

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        return self.names[1:] and self.names, self.is_redrawn, self.all

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ensemble) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __str__(self) -> str:
        if len(self.all) == 1 and not self.is_redrawn:
            return str(self.all[0])
        digest = hashlib.sha256("".join(x.fingerprint + x.label_digest for x in self.all).encode())
        kind = "realisations" if self.is_redrawn else "networks"
        return f"{first_few(self.names, 3)} ({len(self.all):,} {kind}, {digest.hexdigest()[:8]})"

    def conflict(self, other: Self) -> str:
        """A sentence on what keeps the two from being parts of one; empty if nothing does."""
        if self.is_redrawn != other.is_redrawn:
            return f"--realisations is given {'here' if self.is_redrawn else 'there'} alone"
        if (ours := self.request.population) != (theirs := other.request.population):
            return f"population is {theirs or 'not set'} there and {ours or 'not set'} here"
        other = self._with_our_name(other)
        for key in sorted(self.facts.keys() & other.facts.keys()):
            if self.facts[key] != other.facts[key]:
                return _unlike(other.facts[key], self.facts[key])
        if self.facts.keys() == other.facts.keys():
            return ""
        for name, ours in recipe(self.request).items():
            if ours != (theirs := recipe(other.request)[name]):
                return f"{name} is {theirs or 'not set'} there and {ours or 'not set'} here"
        for name in sorted(self.members.keys() & other.members.keys()):
            here, there = self.members[name], other.members[name]
            if not (here.origin and there.origin):
                return "keep differs, and one of the files does not say what was thinned"
            if here.origin != there.origin:
                return _unlike(there, here)
        return ""

    def _with_our_name(self, other: Self) -> Self:
        if self.is_cohort or other.is_cohort:
            return other
        renamed = {key._replace(name=self.names[0]): x for key, x in other.facts.items()}
        return replace(other, facts=renamed)

    def joined(self, others: Sequence[Self]) -> Self:
        is_cohort = any(part.is_cohort for part in (self, *others))
        facts, whole = dict(self.facts), replace(self, is_cohort=is_cohort)
        for other in others:
            if conflict := replace(whole, facts=facts).conflict(other):
                raise InputError(f"{other} does not fit the others: {conflict}")
            for key, own in whole._with_our_name(other).facts.items():
                # Only parts with an active start know the least p.
                facts[key] = max(facts.get(key, own), own, key=lambda x: (x.least_p, x.origin))
        joint = replace(whole, facts=facts)
        check_count(len(joint.names) * len(joint.keeps) * len(joint.realisations))
        return joint

    def as_member(self, name: str) -> Self:
        """A lone network as a cohort's member of this name."""
        facts = {key._replace(name=name): own for key, own in self.facts.items()}
        shared = replace(self.request, network="", sheet=None, split=None)
        return replace(self, facts=facts, request=shared, is_cohort=True)

    def part(self, names: Sequence[str], keeps: Sequence[float], numbers: Sequence[int]) -> Self:
        """Its networks with these names, values of --keep and, if it is redrawn, numbers."""
        keys = map(Key._make, product(names, keeps, numbers if self.is_redrawn else [0]))
        return replace(self, facts={key: self.facts[key] for key in keys if key in self.facts})

    def stored(self) -> dict[str, Any]:
        if len(self.facts) == 1 and not (self.is_cohort or self.is_redrawn):
            return self.all[0].stored()
        each = [[*key, self.facts[key].stored()] for key in self.keys()]
        kinds = {"is_cohort": self.is_cohort, "is_redrawn": self.is_redrawn}
        return kinds | {"request": vars(self.request), "facts": each}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        if "facts" not in stored:
            return cls.of_one(Facts.from_stored(stored))
        facts = {Key(*key): Facts.from_stored(own) for *key, own in stored["facts"]}
        return cls(
            facts, NetworkOptions(**stored["request"]), stored["is_cohort"], stored["is_redrawn"]
        )


def _unlike(there: Facts, here: Facts) -> str:
    if there.request.name != here.request.name:
        return f"network is {there} there and {here} here"
    asked = [vars(replace(x.request, keep=1)) for x in (there, here)]
    for name in (name for name in asked[0] if asked[0][name] != asked[1][name]):
        theirs, ours = ("not set" if x[name] is None else x[name] for x in asked)
        return f"{name.replace('_', '-')} of the network is {theirs} there and {ours} here"
    digests = f"{there.digests} there; {here.digests} here"
    return f"network is {here.request.name} in both, but its content has changed ({digests})"


def recipe(request: NetworkOptions) -> dict[str, Any]:
    """The options that change a network after it was read, apart from --keep."""
    weights = request.weights if request.ignores_weights else None
    drawing = {"weights": weights, "network-seed": str(request.network_seed)}
    others = {"normalise": request.normalise, "density": request.density}
    return drawing | others | {"population": request.population}
