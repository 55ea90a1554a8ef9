"""From the options that were given to a job: settings, with the options that change no number."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hpcghca.errors import InputError
from hpcghca.experiments.registry import KINDS, contents_of
from hpcghca.experiments.settings import Settings
from hpcghca.inputs.declaration import Parameter, flag
from hpcghca.inputs.network import NetworkOptions
from hpcghca.inputs.options import OF_COMMAND, JobParameters, option_name
from hpcghca.inputs.run_file import Given, read_run_file
from hpcghca.inputs.values import NEEDS_NETWORK
from hpcghca.model.start import GRID, NETWORK, REST
from hpcghca.networks.ensemble import Ensemble
from hpcghca.system.files import FileName, user_path


@dataclass(frozen=True, kw_only=True)
class Job(JobParameters):
    settings: Settings
    runs_on: bool = False  # whether stored points go on if they miss its precision
    run_file: str | None = None

    @property
    def inputs(self) -> set[object]:
        """The names of what it reads, beside earlier work."""
        networks = self.settings.network.all if self.settings.network else ()
        lists = [getattr(self.settings, "course", None)]
        lists += self.settings.network.request.populations if self.settings.network else ()
        files = (x.request.name for x in networks if not x.family)
        return {self.run_file, *files, *(x.file for x in lists if x)}

    @property
    def continues(self) -> bool:
        """Whether the job takes up checkpoints."""
        return self.resume or self.extend

    @property
    def continuation(self) -> str:
        """The flags that take this job up again, with its other options or just its output."""
        resume = "--resume --overwrite" if self.overwrite else "--resume"
        return "--extend" if self.extend else resume


RunFile = FileName | None
Options = dict[str, Given]


class Earlier(NamedTuple):
    """A value of --network that means those of earlier work, which these results may hold."""

    networks: Ensemble
    files: tuple[Path, ...]


class Order(NamedTuple):
    """All that decides a sweep's networks."""

    request: NetworkOptions
    cohort: Any
    keeps: Sequence[float]
    realisations: Sequence[int]  # none, unless they are redrawn
    may_die_out: bool  # an active start, for which their least p is needed
    output: Path  # which is never a member
    # It gets stand-ins for the networks, and whether their nodes are final, and may refuse the job.
    vet: Callable[[Ensemble, bool], None] = lambda *_: None


Load = Callable[[Order], Ensemble]
Vet = Callable[[Job], None]


def may_die_out(values: Mapping[str, Any]) -> bool:
    return values.get("start", REST) not in (REST, (REST,)) and not values["threshold"]


def file_options(command: str, run_file: RunFile) -> Options:
    return {} if run_file is None else read_run_file(user_path(run_file), OF_COMMAND[command])


def typed_options(command: str, options: Mapping[str, Any]) -> Options:
    """The options that were given, which are those that are not None."""
    return {
        option_name(key, OF_COMMAND[command], command): Given(value, flag(key))
        for key, value in options.items()
        if value is not None
    }


def make_job(
    command: str, load: Load, inherited: Options, *sources: Options, vet: Vet = lambda _: None
) -> Job:
    """Combine the defaults, the stored options and these sources, of which the last wins.

    Before networks are prepared, `vet` gets the job with stand-ins for them.
    """
    own = OF_COMMAND[command]
    given, values = _combined(own, (inherited, *sources)), dict[str, Any]()
    medium = NETWORK if given.keys() & {"network", "cohort"} else GRID
    _check_medium(own, given, medium)
    for name, declared in own.items():
        if name in given:
            values[name] = declared.read(*given[name], medium)
        else:
            values[name] = declared.read_default(values.get("dimensions", 1))
    how = {name: values.pop(name) for name in JobParameters.PARAMETERS if name in values}
    if how["extend"] and how["overwrite"]:
        raise InputError("--extend keeps what --overwrite would replace; give one of them")
    origins = {name: origin for name, (_, origin) in given.items()}
    _check_traits(command, values, origins)
    runs_on = how["extend"] and any("precision" in source for source in sources)
    reading = {name: values.pop(name) for name in NetworkOptions.PARAMETERS if name != "keep"}
    cohort = values.pop("cohort")

    def job_with(networks: Ensemble | None, **changes: Any) -> Job:
        own = values | {"network": networks} | changes
        own["length"] = (networks.nodes,) if networks else own["length"]
        _check_coupling(own, origins)
        own["p"] = () if own["threshold"] else own["p"]
        settings = KINDS[command].of_options(own, origins)
        settings.check_size()
        return Job(settings=settings, runs_on=runs_on, **how)

    def vet_stand_ins(networks: Ensemble, has_all_nodes: bool) -> None:
        # A window that ends beyond these nodes may yet fit.
        window = {} if has_all_nodes or command != "run" else {"raster_cells": None}
        contents_of((job := job_with(networks, **window)).settings)
        vet(job)

    if medium == GRID:
        return job_with(None)
    if (engine := how.get("engine", "auto")) not in ("auto", "network"):
        own_medium = "lattices" if engine == "lattice" else "chains"
        raise InputError(f"--engine {engine} runs only {own_medium}. Use --engine auto")
    count = values["realisations"] or 0
    first = count and KINDS[command].first_realisation(values)
    wanted = NetworkOptions(**reading), cohort, values["keep"], range(first, first + count)
    return job_with(load(Order(*wanted, may_die_out(values), how["output"], vet_stand_ins)))


def _combined(own: Mapping[str, Parameter], sources: tuple[Options, ...]) -> Options:
    given: Options = {}
    for source in sources:
        for first, second in ((x.instead_of, x.name) for x in own.values() if x.instead_of):
            if first in source and second in source:
                origin = source[second].origin
                raise InputError(f"{origin}: give either {first} or {second}, not both")
            if first in source or second in source:
                given = {name: x for name, x in given.items() if name not in (first, second)}
        given |= source
    return given


def _check_medium(own: Mapping[str, Parameter], given: Options, medium: str) -> None:
    for name, (value, origin) in given.items():
        if own[name].medium == GRID != medium:
            *others, last = (x.flag for x in own.values() if x.medium == GRID)
            raise InputError(
                f"{origin}: a network has its own size and edges, so it takes none of "
                f"{', '.join(others)} and {last}"
            )
        if own[name].medium == NETWORK != medium and not own[name].is_default(value):
            raise InputError(f"{origin} {NEEDS_NETWORK}")


def _check_traits(command: str, values: Mapping[str, Any], origins: Mapping[str, str]) -> None:
    for population in values["population"].each if values["population"] else ():
        if population.quorum > 1 and values["threshold"]:
            raise InputError(
                f"{origins['population']}: a quorum goes with -p, not with --threshold"
            )
        if population.gain != 1 and command == "avalanches":
            raise InputError(f"{origins['population']}: avalanches have no stimulus, so no gain")


def _check_coupling(values: Mapping[str, Any], origins: Mapping[str, str]) -> None:
    if values["threshold"] or not (networks := values["network"]):
        return
    if values["p"][-1] > 1 and not any(facts.is_weighted for facts in networks.all):
        raise InputError(
            f"{origins['p']}: {values['p'][-1]:g} is outside 0 to 1, and all weights are 1"
        )
