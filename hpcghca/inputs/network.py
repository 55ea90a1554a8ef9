"""The parameters that say which network is meant, and how to read it."""

import csv
import io
import os
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hpcghca.errors import InputError
from hpcghca.inputs.declaration import (
    FIRST,
    READING,
    SWITCH,
    Axis,
    Declared,
    Form,
    one_of,
    parameter,
)
from hpcghca.inputs.populations import Population, Populations
from hpcghca.inputs.sweeps import SEED, SweepParameters
from hpcghca.inputs.values import integer, real, share
from hpcghca.model.limits import MAX_NETWORKS
from hpcghca.model.start import NETWORK

DRAWN_WEIGHTS = ("uniform", "exponential")
NO_WEIGHTS = "none"
FROM_PYTHON = "the object given from Python"

_parameter = partial(parameter, medium=NETWORK)


def _network(value: Any) -> Any:
    if isinstance(value, str | bytes | os.PathLike):
        value = os.fsdecode(value)
    if isinstance(value, bool | int | float) or (isinstance(value, str) and not value.strip()):
        raise InputError(f"{value!r} is neither a file's name nor a family like random:1000:10")
    return value


def _cohort(value: Any) -> Any:
    if isinstance(value, Mapping):
        value = {str(name): _network(x) for name, x in value.items()}
    elif isinstance(value, list | tuple | Iterator | Set):
        value = [_network(x) for x in value]
    else:
        return [_network(value)]
    if not value:
        raise InputError("it has no members")
    return value


def _weights(value: Any) -> str:
    word = str(value).strip()
    return word.lower() if word.lower() in (NO_WEIGHTS, *DRAWN_WEIGHTS) else word


def joined(*names: object) -> str:
    """The names as one row of CSV, since they may hold commas."""
    csv.writer(text := io.StringIO(), lineterminator="").writerow(names)
    return text.getvalue()


def _columns(value: Any) -> str:
    names = value if isinstance(value, list) else _parted(str(value))
    if len(names) != 2 or not all(str(name).strip() for name in names):
        raise InputError(f"{value!r} is not two names or numbers with a comma between them")
    return joined(*names)


def _parted(text: str) -> list[str]:
    return next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])


@dataclass(frozen=True)
class NetworkOptions(Declared):
    # fmt: off
    network: Any = _parameter(  # a family, a file's name, or an object of Python
        Form("SPEC", _network, takes_objects=True), stored_as="network",
        axis=Axis("1", "name of the network in the cohort", label="network",
                  is_optional=True), topic=FIRST,
        help="A file of edges or a matrix, or a family: random:N:K, regular:N:K, scale-free:N:K, "
        "small-world:N:K:REWIRING, tree:N:BRANCHES[:BACK], ring:L, square:L, square:AxB or "
        "cube:L.")
    edges: str | None = _parameter(
        one_of("directed", "transposed", "undirected"), topic=READING,
        help="Directed edges lead from the first column, or the row, to the second. "
        "This is needed unless the file states its direction or is symmetric.")
    weights: str | None = _parameter(
        Form("X", _weights), help="The column or variable that holds the weights. `none` makes "
        "them all 1; `uniform` or `exponential` draws them with mean 1.")
    normalise: bool = _parameter(
        SWITCH, False, aliases=("normalize",),
        help="Scale each node's incoming weights to a sum of 1.")
    keep: float = replace(  # type: ignore[assignment]
        SweepParameters.PARAMETERS["keep"], form=Form("X", real, (0, 1)))
    network_seed: int = _parameter(
        SEED, "1", stored_as="network_seed",
        help="Random seed for a family's edges, drawn weights and --keep.")
    form: str | None = _parameter(
        one_of("list", "matrix"), topic=READING,
        help="Whether a table is an edge list or a matrix.")
    heading: bool | None = _parameter(SWITCH, topic=READING,
        help="Whether a table's first row names its columns.")
    sheet: str | None = _parameter(
        Form("NAME", str), topic=READING,
        help="The sheet, variable, slice or graph to read, if a file has "
        "several. In a cohort, * stands for any letters or numbers.")
    split: str | None = _parameter(
        Form("COLUMN", str), topic=READING,
        help="The column that tells the members of a long table apart. "
        "COLUMN=VALUE reads one of them, and `none` adds all up.")
    rounded: str | None = _parameter(
        one_of("labels", "weights", "both"), topic=READING,
        help="Accept labels that have lost digits as floats, or weights that the threshold rule "
        "must round.")
    columns: str | None = _parameter(
        Form("SOURCE,TARGET", _columns), topic=READING,
        help="The columns of an edge list that hold the ends, by name or by number from 1.")
    density: float | None = _parameter(
        Form("X", share, (1e-12, 1)), stored_as="density",
        help="Keep the strongest edges, up to this share of all possible pairs; before --keep.")
    population: Populations | None = _parameter(
        Form("NAME=NODES", Populations.read, takes_objects=True), stored_as="populations",
        help="Nodes with a rate of their own: a share like 20%, places FIRST:END, or @FILE with "
        "labels. After commas come the traits gain=X, inhibitory and quorum=K. It may be repeated.")
    # fmt: on

    def __post_init__(self) -> None:
        if self.population is not None:  # files hold them as a dict
            object.__setattr__(self, "population", Populations.read(self.population))

    @property
    def populations(self) -> tuple[Population, ...]:
        return self.population.each if self.population else ()

    @property
    def name(self) -> str:
        return self.network if isinstance(self.network, str) else FROM_PYTHON

    @property
    def ignores_weights(self) -> bool:
        """Whether the input's own weights are left unread."""
        return self.weights in (NO_WEIGHTS, *DRAWN_WEIGHTS)

    @property
    def names_weights(self) -> bool:
        """Whether --weights is a column or a variable of the input."""
        return bool(self.weights) and not self.ignores_weights

    @property
    def splits(self) -> bool:
        return (self.split or "none").lower() != "none"

    @property
    def part(self) -> str:
        """The name of the member within its file, if it is one of several."""
        return (self.split if self.splits else self.sheet) or ""

    @property
    def label(self) -> str:
        """That name as it is shown."""
        return self.part.partition("=")[2] if self.splits else self.part

    def accepts_rounded(self, what: str) -> bool:
        return self.rounded in (what, "both")

    @property
    def ends(self) -> list[str]:
        return _parted(self.columns or "")

    def storable(self) -> "NetworkOptions":
        return replace(self, network=self.name)


# fmt: off
class ManyNetworks(Declared):
    """The parameters that give one sweep several networks, as a list in --keep does too."""

    cohort = _parameter(
        Form("PATTERN", _cohort, takes_objects=True), instead_of="network",
        help="Several networks: files by a pattern in quotes, a stack of matrices in one file, or "
        "families. It may be repeated.")
    realisations = _parameter(
        Form("R", integer, (1, MAX_NETWORKS)), instead_of="replicas", stored_as="realisations",
        aliases=("realizations",),
        help="Draw so many networks, each with one replica or with its own --trials. The errors "
        "are then those over networks.")
