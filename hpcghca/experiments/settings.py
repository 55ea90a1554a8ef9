"""How two sets of settings differ, in words."""

import json
import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from hpcghca.errors import InputError
from hpcghca.inputs.declaration import Parameter
from hpcghca.inputs.options import OF_COMMAND, PARAMETERS
from hpcghca.inputs.sweeps import ENDLESS, SweepParameters
from hpcghca.model.lattice import GEOMETRIES
from hpcghca.model.limits import MAX_LENGTH
from hpcghca.model.point import Geometry, Point, default_q
from hpcghca.model.start import GRID, NETWORK
from hpcghca.networks.ensemble import Ensemble, Key
from hpcghca.networks.geometry import NetworkGeometry


def describe_differences(here: Mapping[str, Any], there: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{name.replace('_', '-')} is {_show(name, there.get(name), ours)} there "
        f"and {_show(name, ours, there.get(name))} here"
        for name, ours in here.items()
        if ours != there.get(name)
    )


def _show(name: str, value: Any, other: Any) -> str:
    form = PARAMETERS[name].form if name in PARAMETERS else None
    if form and (words := [word for word, meaning in form.words.items() if meaning == value]):
        return words[0]
    if value is None or value == ():
        return "not set"
    if not (form and isinstance(value, tuple | range)):
        return str(value)
    if ":" in form.metavar:
        return ":".join(map(str, value))
    if not PARAMETERS[name].axis:  # the numbers of replicas or trials
        return f"{len(value)} (from number {value[0]})"
    if len(value) > 8:
        others = set(other or ())
        inner = next((x for x in value[1:-1] if x not in others), value[1])
        return f"{value[0]},...,{inner},...,{value[-1]} ({len(value)} values)"
    return ",".join(map(str, value))


NO_Q = "only a chain has a q; on a lattice, k neighbours transmit with probability 1 - (1-p)^k"
Origins = Mapping[str, str]  # of the options that were given


@dataclass(frozen=True)
class Settings(SweepParameters, ABC):
    """A sweep is the product of its axes. Its points are numbered with the last axis fastest."""

    repeat: ClassVar[str]  # the word for one of a point's independent repetitions

    network: Ensemble | None = None

    @property
    @abstractmethod
    def repeats(self) -> Sequence[int]:
        """The numbers of a point's replicas or trials."""

    @property
    @abstractmethod
    def realisations(self) -> Sequence[int]:
        """The numbers of the networks that its repeats have, if these are redrawn."""

    @staticmethod
    @abstractmethod
    def first_realisation(values: Mapping[str, Any]) -> int:
        """The first of those, from the parameters' values."""

    @classmethod
    @abstractmethod
    def of_options(cls, values: dict[str, Any], origins: Origins) -> Self:
        """The settings of the parameters' values. It refuses what cannot go together."""

    @abstractmethod
    def check_size(self) -> None:
        """Refuse a sweep that is beyond the limits."""

    @abstractmethod
    def spanning(self, parts: Sequence[Self], values: Mapping[str, Any]) -> Self:
        """A copy with these values, and with all else that follows from joining the parts."""

    @abstractmethod
    def obstacle_to_extending(self, joint: Self) -> str:
        """Why a result of these settings cannot grow into the joint one; empty if it can."""

    @cached_property
    def geometry(self) -> Geometry:
        """The geometry of the first point. All of one sweep are of one kind."""
        if not self.network:
            return GEOMETRIES[self.dimensions]
        return self._geometries[self.network.names[0], self.network.keeps[0]]

    @cached_property
    def _geometries(self) -> dict[tuple[str, float], NetworkGeometry]:
        assert self.network
        drawn = defaultdict(list)
        for key in filter(self.network.facts.__contains__, self.network.keys()):
            drawn[key.name, key.keep].append(self.network.facts[key])
        if self.network.is_redrawn:
            return {key: NetworkGeometry.of_realisations(each) for key, each in drawn.items()}
        return {key: NetworkGeometry(facts) for key, (facts,) in drawn.items()}

    @property
    def is_redrawn(self) -> bool:
        return bool(self.network and self.network.is_redrawn)

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters that apply to this command and this medium."""
        own = OF_COMMAND[self.command].items()
        return {name: x for name, x in own if x.medium in ("", NETWORK if self.network else GRID)}

    @cached_property
    def swept(self) -> dict[str, tuple[Any, ...]]:
        """The values of the parameters that can be swept."""
        names = (name for name, declared in self.PARAMETERS.items() if declared.is_swept)
        own = {name: values for name in names if (values := getattr(self, name))}
        return {"network": self.network.names, **own} if self.network else own

    @cached_property
    def axes(self) -> tuple[str, ...]:
        """The swept parameters that are dimensions of the result."""
        return tuple(
            x for x, own in self.swept.items() if own[1:] or not PARAMETERS[x].is_optional_axis
        )

    @property
    def joinable(self) -> dict[str, str]:
        """The settings along which sweeps can be joined, each with the name of its dimension."""
        return {name: name for name in self.swept}

    @property
    def coupling(self) -> str:
        return "threshold" if self.threshold else "p"

    @property
    def is_endless(self) -> bool:
        return self.length == (ENDLESS,)

    @cached_property
    def point_count(self) -> int:
        return math.prod(map(len, self.swept.values()))

    def q_for(self, p: float) -> float:
        return default_q(p) if self.q is None else self.q

    def followers(self) -> dict[str, Sequence[float]]:
        """The values of the parameters that follow an axis."""
        return {"q": [self.q_for(p) for p in self.p]} if "q" in self.parameters else {}

    def values_at(self, number: int) -> dict[str, Any]:
        """Each swept parameter's value at the point of this number."""
        values = {}
        for name, own in reversed(self.swept.items()):
            number, place = divmod(number, len(own))
            values[name] = own[place]
        return values

    def point(self, number: int, **changes: Any) -> Point:
        return self.point_with(**self.values_at(number) | changes)

    def point_with(self, **values: Any) -> Point:
        """The point with these values. Parameters that have a single one may be left out."""
        values = self._shared_by_points | values
        if not self.network:
            return Point(**values, q=self.q_for(values["p"]))
        if not (geometry := self._geometries.get((values["network"], values["keep"]))):
            raise InputError(
                f"the settings have no network {values['network']} at keep {values['keep']:g}; "
                "join the original files with `hpcghca-analysis merge`"
            )
        values |= {"geometry": geometry, "length": geometry.facts.nodes}
        return Point(**values, q=0.0)

    def realised(self, point: Point, number: int) -> Point:
        """The point on the network of this realisation, if it has several."""
        if not (self.network and self.network.is_redrawn):
            return point
        facts = self.network.facts[Key(point.network, point.keep, number)]
        return replace(point, geometry=NetworkGeometry(facts))

    @cached_property
    def _shared_by_points(self) -> dict[str, Any]:
        named = {x.name for x in fields(Point)} & self.PARAMETERS.keys() - {"p", "q"}
        own = {"p": 0.0, "stimulus": 0.0} | {name: getattr(self, name) for name in named}
        own |= {"geometry": self.geometry, "axes": self.axes}
        return own | self.values_at(0) | {"periodic": self.boundary != "open" or self.is_endless}

    def _check_grid(self, origins: Origins) -> None:
        if self.q is not None and not self.geometry.has_q:
            raise InputError(f"{origins['q']}: {NO_Q}")
        point = self.point(self.point_count - 1)
        if not self.is_endless and point.cells > MAX_LENGTH:
            raise InputError(
                f"{origins['length']}: a side of {point.length:,} makes {point.cells:.3g} cells "
                f"on a {point.geometry.name}, and the limit is {MAX_LENGTH:.0e}"
            )

    def values(self) -> dict[str, Any]:
        """The fields. An axis that is no dimension has its one value."""
        found = {x.name: getattr(self, x.name) for x in fields(self)}
        single = {name: x[0] for name, x in self.swept.items() if name not in self.axes}
        return found | single | {"network": self.network}

    def options(self, to_extend: bool = False) -> dict[str, Any]:
        """The values of the parameters that would give these settings, or add nothing to them."""
        values = self.values()
        values |= {f"{self.repeat}s": len(self.repeats), f"first_{self.repeat}": self.repeats[0]}
        if self.network:
            values |= vars(self.network.request) | {"keep": values["keep"]}
            values["network"] = None if "network" in self.axes else self.network.names[0]
            values["realisations"] = len(self.realisations) if self.is_redrawn else None
        own = {x: values[x] for x in self.parameters if values.get(x) not in (None, ())}
        excluded = {PARAMETERS[name].instead_of for name in own}
        return {name: x for name, x in own.items() if name not in excluded}

    def attributes(self) -> dict[str, Any]:
        """The attributes of a result file that repeat some settings."""
        given, declared = self.options().items(), self.parameters
        own = {declared[name].stored_as: x for name, x in given if not isinstance(x, tuple)}
        if self.network and len(self.network.all) == 1:
            (facts,) = self.network.all
            own |= {"network_reading": facts.reading, "network_fingerprint": facts.fingerprint}
        return {name: str(x) if hasattr(x, "stored") else x for name, x in own.items() if name}

    def stored(self) -> dict[str, Any]:
        """What JSON holds."""
        own = {"command": self.command} | self.values()
        del own["keep"]  # the networks tell it
        return own | ({"length": "auto"} if self.is_endless else {})

    def to_json(self) -> str:
        return json.dumps(self.stored(), default=lambda x: x.stored())

    @classmethod
    def of_stored(cls, stored: Mapping[str, Any]) -> Self:
        if unknown := stored.keys() - cls.__dataclass_fields__.keys() - {"command"}:
            raise InputError(f"the stored setting {min(unknown)} needs a newer hpcghca; upgrade")
        values = {x.name: stored[x.name] for x in fields(cls) if x.name in stored}
        for name, value in values.items():
            if isinstance(value, list):
                values[name] = tuple(value)
            elif name == "network" and value:
                values[name] = Ensemble.from_stored(value)
            elif value is not None and name in cls.PARAMETERS and cls.PARAMETERS[name].is_swept:
                values[name] = cls.PARAMETERS[name].read(value, medium=NETWORK)  # the wider limits
        return cls(**values, **({"keep": values["network"].keeps} if values.get("network") else {}))

    def differences(self, other: "Settings", ignore: Sequence[str] = ()) -> str:
        """A sentence on how the other's settings differ, which is empty if they do not."""
        if self.command != other.command:
            return f"one is of `hpcghca {self.command}`, and the other of `hpcghca {other.command}`"
        ours = {name: x for name, x in self.values().items() if name not in ignore}
        return describe_differences(ours, other.values())

    def conflicts(self, other: "Settings") -> str:
        """A sentence on what keeps two sweeps from being parts of one; empty if nothing does."""
        free = self.joinable.keys() & other.joinable.keys()
        if self.is_endless != other.is_endless:
            free.remove("length")
        if self.network and other.network and (conflict := self.network.conflict(other.network)):
            return conflict
        return self.differences(other, ("rate", "precision", f"{self.repeat}s", *free))

    def joinable_values(self, name: str) -> tuple[Any, ...]:
        return self.swept.get(name) or getattr(self, name)

    def with_values(self, parts: Sequence[Self], values: Mapping[str, Any]) -> Self:
        """These settings with other values of the joinable ones, which come from these parts."""
        own = {name: tuple(sorted(x)) for name, x in values.items()}
        if self.network:
            whole = self.network.joined([x.network for x in parts[1:] if x.network])
            own |= {"length": own["length"][-1:]}  # each point has the nodes of its own network
            numbers = self.spanning(parts, own | {"network": whole}).realisations
            own["network"] = whole.part(own["network"], own["keep"], numbers)  # type: ignore[assignment]
        return self.spanning(parts, own)

    def joined(self, others: Sequence[Self]) -> Self:
        parts = [self, *others]
        values = {x: {y for part in parts for y in part.joinable_values(x)} for x in self.joinable}
        return self.with_values(parts, values)

    def aiming_like(self, other: Self) -> Self:
        """These settings, if their points went on to the precision that the other asks for."""
        return self
