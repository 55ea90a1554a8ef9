"""The networks of one call: the leader prepares each once, and hands them to the other ranks."""

import os
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.experiments.results import Results
from hpcghca.inputs.network import FROM_PYTHON, NetworkOptions
from hpcghca.networks import cohort
from hpcghca.networks.cohort import Lister
from hpcghca.networks.ensemble import Ensemble, Facts, Key, check_count
from hpcghca.networks.formats.members import Attempt
from hpcghca.networks.formats.sources import reading_file
from hpcghca.networks.listing import Listing, listed, refusing
from hpcghca.networks.preparing import origin_of, variants
from hpcghca.networks.spectrum import NonBacktracking, Unconverged
from hpcghca.networks.store import Shelf, blank, held
from hpcghca.running.job import Earlier, Order
from hpcghca.running.memory import check_memory
from hpcghca.storage.netcdf import opened
from hpcghca.storage.networks import is_storable, stored_labels, stored_networks
from hpcghca.system.files import draft_of, patiently, user_path, writing
from hpcghca.system.mpi.groups import Group

ROUND_BYTES = 2**27  # that the leader hands out at a time; it takes twice as many back
LARGEST_FILE = 2**25  # which is read in a few seconds, while no signal is heard


def _listing(most_bytes: int, inputs: int, item: tuple[NetworkOptions, bytes]) -> Listing | None:
    """What fails here, or is a stack or too large, the leader reads again."""
    request, content = item
    with suppress(HpcghcaError, MemoryError, OSError), tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, user_path(request.network).name)).write_bytes(content)
        with reading_file(path, Attempt(request, cohort_inputs=inputs)) as found:
            if isinstance(found, Listing) and 24 * len(found.sources) <= most_bytes:
                return found
    return None


class ReadAhead:
    """A cohort's files, a round at a time. They are sent, so only the leader needs to see them."""

    def __init__(self, world: Group, inputs: Collection[Any]) -> None:
        self._world, self._ready = world, dict[str, Listing | None]()
        self._inputs = len(inputs)
        self._unread = deque(x for x in inputs if isinstance(x, str) and _is_small_file(x))

    def __call__(self, request: NetworkOptions) -> Listing | None:
        if not isinstance(request.network, str):
            return None
        if self._world.free_ranks > 1 and self._unread and self._unread[0] == request.network:
            items, size = list[tuple[NetworkOptions, bytes]](), 0
            while self._unread and len(items) < self._world.free_ranks and size < ROUND_BYTES:
                name = self._unread.popleft()
                with suppress(OSError):
                    items.append((replace(request, network=name), user_path(name).read_bytes()))
                    size += len(items[-1][1])
            found = self._world.hand_out(
                partial(_listing, 2 * ROUND_BYTES // max(1, len(items)), self._inputs), items
            )
            self._ready = {x.network: own for (x, _), own in zip(items, found, strict=True)}
        return self._ready.pop(request.network, None)


def _is_small_file(name: str) -> bool:
    path = user_path(name)
    return os.path.isfile(path) and path.stat().st_size <= LARGEST_FILE  # noqa: PTH113


MANY = 2  # the inputs of an earlier cohort, whose members were settled then
EIGENVALUE_TOLERANCE, EIGENVALUE_MARGIN = 1e-4, 0.95  # the second is for what it may fall short


class NetworkLoader:
    """The networks can be found in the store for as long as this lives."""

    def __init__(self, heed: Callable[[], None] = lambda: None, world: Group | None = None) -> None:
        self._heed, self._world, self._shelf = heed, world, Shelf()
        self._labels: dict[str, np.ndarray] = {}  # by their digests
        self._unread: tuple[Path, ...] = ()  # results of earlier work

    def load(self, order: Order) -> Ensemble:
        """Networks of earlier work are prepared only when `furnish` finds that they are needed."""
        shared, known, facts = order.request, dict[Key, Facts](), dict[Key, Facts]()
        earlier = shared.network.networks if isinstance(shared.network, Earlier) else None
        is_cohort = earlier.is_cohort if earlier else order.cohort is not None
        passed: list[str] = []
        with Lister(self._heed, MANY if is_cohort else 0) as lister:
            members: Iterable[tuple[str, NetworkOptions]] = [(shared.name, shared)]
            if earlier:
                self._unread, shared = shared.network.files, _in_place_of(earlier.request, shared)
                members = _members_of(earlier, shared)
                known = dict(earlier.facts) if shared == earlier.request else {}
            elif is_cohort:
                inputs, passed = cohort.inputs_of(order.cohort, order.output)
                lister.cohort_inputs = len(inputs)
                if self._world:
                    lister.read_ahead = ReadAhead(self._world, inputs.values())
                members = cohort.members(inputs, shared, lister)
            for name, request in members:
                check_count(len(facts) + len(order.keeps) * max(1, len(order.realisations)))
                keys = [Key(name, x, k) for k, x in product(order.realisations or [0], order.keeps)]
                seed = shared.network_seed
                requests = {
                    key: replace(request, keep=key.keep, network_seed=seed + key.realisation)
                    for key in keys
                    if key not in known
                }
                facts |= {key: known[key] for key in keys if key in known}
                facts |= self._prepare(requests, lister)
        if passed:
            note = f"--cohort finds no member in {listed(passed)}"
            facts = {key: replace(x, warning=f"{x.warning}\n{note}") for key, x in facts.items()}
        shared = replace(shared.storable(), network="") if is_cohort else shared.storable()
        networks = Ensemble(facts, shared, is_cohort, bool(order.realisations))
        return self._with_least_p(networks) if order.may_die_out else networks

    def _prepare(self, requests: Mapping[Key, NetworkOptions], lister: Lister) -> dict[Key, Facts]:
        """The networks of one member."""
        found = {}
        for key, request in list(requests.items())[:1]:
            origin = f"--cohort {key.name}" if lister.cohort_inputs else origin_of(request)
            if isinstance(request.network, str) and request.network == FROM_PYTHON:
                given = (
                    f"{key.name!r} again in cohort="
                    if lister.cohort_inputs
                    else "it again as network="
                )
                raise InputError(
                    f"the run's network came from Python, and is not stored with it; pass {given}"
                )
            with refusing(origin):
                each = variants(list(requests.values()), lister)
                for own, (facts, labelled) in zip(requests, each, strict=True):
                    self._shelf.put(facts, labelled.network)
                    found[own], self._labels[facts.label_digest] = facts, labelled.labels
        return found

    def _with_least_p(self, networks: Ensemble) -> Ensemble:
        facts = dict(networks.facts)
        wanted = {
            x: own for x, own in facts.items() if not (own.least_p or own.has_negative_weights)
        }
        self._stock(networks, set(wanted.values()))
        for key, own in wanted.items():
            network = held(own)
            assert network
            with suppress(Unconverged):
                matrix = NonBacktracking(network)
                growth = matrix.largest_eigenvalue(network.all_weights(), EIGENVALUE_TOLERANCE)
                facts[key] = replace(own, least_p=EIGENVALUE_MARGIN / max(growth, 1e-200))
        return replace(networks, facts=facts)

    def _stock(self, networks: Ensemble, wanted: set[Facts]) -> None:
        """Find these networks in the earlier results, or else prepare them again."""
        for path in self._unread:
            with suppress(InputError), opened(path) as file:
                self._labels |= stored_labels(file)
                for facts, network in stored_networks(file).items():
                    self._shelf.put(facts, network)
        self._unread = ()
        lacking = [
            (key, facts)
            for key, facts in sorted(
                networks.facts.items(), key=lambda x: (x[0].name, x[0].realisation)
            )
            if facts in wanted and not (facts in self._shelf and facts.label_digest in self._labels)
        ]
        with Lister(self._heed, MANY if networks.is_cohort else 0) as lister:
            for name, own in groupby(lacking, lambda x: x[0].name):
                again = self._prepare({key: facts.request for key, facts in own}, lister)
                if any(networks.facts[key] != facts for key, facts in again.items()):
                    raise InputError(
                        f"{name} has changed since the earlier work, which does not hold its "
                        "edges; bring its earlier content back, or choose another output"
                    )

    def furnish(self, results: Results, running: set[Facts]) -> None:
        """Have the networks at hand that the tasks will run, or that the file will hold."""
        if not (networks := results.settings.network):
            return
        stored = set(networks.all) - results.networks.keys() if is_storable(networks) else set()
        unlabelled = {x for x in networks.all if x.label_digest not in results.labels}
        self._stock(networks, running | stored | unlabelled)
        results.labels |= self._labels
        results.networks |= {facts: network for facts in stored if (network := held(facts))}

    def share(self, world: Group, running: set[Facts], output: Path, run: ExitStack) -> None:
        """Let all ranks find the networks that will run. Several wait in a file by the output."""
        if world.size == 1 or not (running := world.broadcast(running)):
            return
        check_memory(world, lambda ranks: 0, 0 if world.leads else max(x.bytes for x in running))
        if len(running) == 1:
            network = held(*running) if world.leads else blank(*running)
            assert network
            for array in network.arrays():
                world.fill(array)
            self._shelf.put(running.pop(), network)
            return

        def publish() -> tuple[Path, dict[Facts, int]]:
            self._shelf.write_last()
            assert self._shelf.file
            run.callback((draft := draft_of(output)).unlink, missing_ok=True)
            self._shelf.file.seek(0)
            with writing(output), draft.open("wb") as copy:
                shutil.copyfileobj(self._shelf.file, copy)
            return draft, self._shelf.places

        def look_up() -> None:
            with writing(output, f" from {world.whereabouts}"):
                self._shelf.use(patiently(lambda: path.open("rb"), path), places)

        path, places = world.leader_does(publish)
        world.each_does(lambda: None if world.leads else look_up())


def _in_place_of(earlier: NetworkOptions, given: NetworkOptions) -> NetworkOptions:
    return replace(given, network=earlier.network, keep=earlier.keep)


def _members_of(earlier: Ensemble, shared: NetworkOptions) -> Iterator[tuple[str, NetworkOptions]]:
    """Each keeps the options with which it was read, unless they are changed now."""
    changes = {x: own for x, own in vars(shared).items() if own != getattr(earlier.request, x)}
    return ((name, replace(facts.request, **changes)) for name, facts in earlier.members.items())
