"""Making sure that all ranks run the same program on the same job."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from hpcghca.errors import Disagreement, naming
from hpcghca.experiments.settings import describe_differences
from hpcghca.model import draws
from hpcghca.networks.ensemble import Ensemble
from hpcghca.running.claim import vet_output
from hpcghca.running.extension import inherited_options, widened
from hpcghca.running.job import (
    Earlier,
    Job,
    Load,
    Order,
    RunFile,
    file_options,
    make_job,
    typed_options,
)
from hpcghca.running.networks import PREPARING
from hpcghca.system.files import look_again, user_path
from hpcghca.system.mpi.groups import Group
from hpcghca.system.mpi.meeting import in_turn
from hpcghca.system.signals import StopRequest
from hpcghca.version import __version__

T = TypeVar("T")


@contextmanager
def agreed_ranks(command: str, comm: Any = None, output: object = "") -> Iterator[Group]:
    """The ranks, once each is known to run this code and this command.

    The output tells apart the calls of several threads.
    """
    with in_turn(comm, f"{command} {output}") as world:
        if world.size > 1:
            versions = {"hpcghca's version": __version__, "the stream": draws.STREAM_VERSION}
            agree(world, "run the same installation", versions)
            agree(world, "run the same installation", {"the sources' checksum": _source_checksum()})
            agree(world, "be given the same command", {"the command": command})
        yield world


@cache
def _source_checksum() -> str:
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]


def agree(world: Group, duty: str, facts: Mapping[str, Any]) -> None:
    """Refuse, on all ranks, if any rank's facts differ from the leader's."""
    leader, leaders_facts = world.broadcast((world.whereabouts, facts))

    def compare() -> None:
        if differences := describe_differences(leaders_facts, facts):
            raise Disagreement(
                f"all ranks must {duty}, but {world.whereabouts} (there) differs from "
                f"{leader} (here): {differences}"
            )

    world.each_does(compare)


def agreed_job(
    world: Group,
    run_file: RunFile,
    options: Mapping[str, Any],
    load: Load,
    command: str,
    stop: StopRequest,
) -> Job:
    """The leader's job. Other ranks may differ from it only in clocks and printing."""

    def leader_reads(action: Callable[[], T]) -> T:
        return world.leader_does(lambda: stop.unless_stopped(PREPARING, action))

    def vet(job: Job) -> None:
        vet_output(replace(job, run_file=name))
        stop.allow(job.max_time)

    name = None if run_file is None else str(user_path(run_file))
    if name:
        look_again(Path(name))
    leaders_name, leaders_file = leader_reads(lambda: (name, file_options(command, name)))
    typed = partial(typed_options, command, options)
    inherited = world.leader_does(lambda: inherited_options(command, leaders_file | typed()))
    job = leader_reads(lambda: make_job(command, load, inherited, leaders_file, typed(), vet=vet))
    network = job.settings.network
    leaders_output = world.broadcast(job.output.absolute())

    # These may name files, which only the leader needs to see.
    read = {x: own for x, own in job.settings.options().items() if x in ("course", "population")}

    def leaders_network(order: Order) -> Ensemble:
        """Load the network on the leader, which alone needs to see the file."""
        if not network:
            raise Disagreement(
                "all ranks must be given the same options, but rank 0 has no network"
            )
        if differences := describe_differences({"keep": network.keeps}, {"keep": order.keeps}):
            raise Disagreement(
                f"all ranks must be given the same options, but it (there) differs from rank 0 "
                f"(here): {differences}"
            )
        if isinstance(order.request.network, Earlier):
            return network
        own = order.request.storable()
        return replace(network, request=own if order.cohort is None else replace(own, network=""))

    def read_own() -> Job:
        if world.leads:
            return job
        # The run file may be a pipe, or lie on the leader's host alone.
        is_leaders = name == leaders_name and not (name and os.path.isfile(name))  # noqa: PTH113
        with naming(world.whereabouts):
            from_file = leaders_file if is_leaders else file_options(command, name)
            sources = (
                {x: own._replace(value=read[x]) if x in read else own for x, own in each.items()}
                for each in (from_file, typed())
            )
            return make_job(command, leaders_network, inherited, *sources)

    own = world.each_gets(read_own)
    output = job.output if own.output.absolute() == leaders_output else own.output
    facts = {
        key: getattr(own, key)
        for key in ("overwrite", "resume", "extend", "engine", "exchange_every")
    }
    if own.settings.network:
        facts |= vars(own.settings.network.request)
    agree(world, "be given the same options", own.settings.values() | facts | {"output": output})
    return leader_reads(lambda: widened(replace(job, run_file=name), load))
