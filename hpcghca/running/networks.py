"""The networks of one call: the leader prepares each once, and hands them to the other ranks."""

import os
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.experiments.results import Results
from hpcghca.inputs.network import FROM_PYTHON, NetworkOptions
from hpcghca.model.limits import MAX_STORED_EDGES
from hpcghca.model.network import Network
from hpcghca.networks import cohort
from hpcghca.networks.cohort import Lister
from hpcghca.networks.ensemble import Ensemble, Facts, Key, check_count
from hpcghca.networks.families import nodes_of_family
from hpcghca.networks.formats.members import Attempt
from hpcghca.networks.formats.sources import reading_file
from hpcghca.networks.listing import Listing, listed, refusing
from hpcghca.networks.preparing import Prepared, can_be_thinned, origin_of, thinned, variants
from hpcghca.networks.spectrum import NonBacktracking, Unconverged
from hpcghca.networks.store import Labelled, Shelf, blank, held
from hpcghca.running.job import Earlier, Order
from hpcghca.running.memory import check_memory
from hpcghca.storage.netcdf import opened
from hpcghca.storage.networks import is_storable, stored_labels, stored_networks
from hpcghca.system.files import draft_of, patiently, user_path, writing
from hpcghca.system.headroom import confined_to, headroom
from hpcghca.system.mpi.groups import Group

ROUND_BYTES = 2**27  # that the leader hands out at a time; it takes twice as many back
LARGEST_FILE = 2**25  # which is read in a few seconds, while no signal is heard
# What a reader may take: its libraries, and this many times its file. Edge lists of numbers took 5
# times. A file that needs more than its share, as a packed one may, is left to the leader.
READER_BYTES, READER_FACTOR = 100_000_000, 12
PREPARING = "preparing its input"
Shield = Callable[[], AbstractContextManager[None]]


def _listing(
    room: int, most_bytes: int, inputs: int, item: tuple[NetworkOptions, bytes]
) -> Listing | None:
    """What fails here, or is a stack or too large, the leader reads again."""
    request, content = item
    with (
        suppress(HpcghcaError, MemoryError, OSError),
        confined_to(room),
        tempfile.TemporaryDirectory() as folder,
    ):
        (path := Path(folder, user_path(request.network).name)).write_bytes(content)
        with reading_file(path, Attempt(request, cohort_inputs=inputs)) as found:
            if isinstance(found, Listing) and 24 * len(found.sources) <= most_bytes:
                return found
    return None


class ReadAhead:
    """A cohort's files, a round at a time. They are sent, so only the leader needs to see them."""

    def __init__(self, world: Group, inputs: Collection[Any], shield: Shield) -> None:
        self._world, self._ready = world, dict[str, Listing | None]()
        self._inputs, self._shield = len(inputs), shield
        self._unread = deque(x for x in inputs if isinstance(x, str) and _is_small_file(x))

    def __call__(self, request: NetworkOptions) -> Listing | None:
        if not isinstance(request.network, str):
            return None
        if self._world.free_ranks > 1 and self._unread and self._unread[0] == request.network:
            self._ready = self._read_round(request)
        return self._ready.pop(request.network, None)

    def _read_round(self, request: NetworkOptions) -> dict[str, Listing | None]:
        """All readers may share one limit. They get half of the room, and their answers half."""
        items, size, room = list[tuple[NetworkOptions, bytes]](), 0, headroom() // 2
        while self._unread and len(items) < self._world.free_ranks and size < ROUND_BYTES:
            with suppress(OSError):
                content = user_path(self._unread[0]).read_bytes()
                size += len(content)
                if items and (len(items) + 1) * READER_BYTES + READER_FACTOR * size > room:
                    break
                items.append((replace(request, network=self._unread[0]), content))
            self._unread.popleft()
        if len(items) < 2:
            return {}
        shares = room // len(items), min(room, 2 * ROUND_BYTES) // len(items)
        with self._shield():
            found = self._world.hand_out(partial(_listing, *shares, self._inputs), items)
        return {x.network: own for (x, _), own in zip(items, found, strict=True)}


def _is_small_file(name: str) -> bool:
    path = user_path(name)
    return os.path.isfile(path) and path.stat().st_size <= LARGEST_FILE  # noqa: PTH113


MANY = 2  # the inputs of an earlier cohort, whose members were settled then
EIGENVALUE_TOLERANCE, EIGENVALUE_MARGIN = 1e-4, 0.95  # the second is for what it may fall short


class NetworkLoader:
    """The networks can be found in the store for as long as this lives."""

    def __init__(self, world: Group | None = None, shield: Shield = nullcontext) -> None:
        self._world, self._shield, self._shelf = world, shield, Shelf()
        self._labels: dict[str, np.ndarray] = {}  # by their digests
        self._unread: tuple[Path, ...] = ()  # results of earlier work
        self._storable: dict[Facts, Network] = {}  # the first, as many as a result can hold
        self._storable_edges = 0

    def load(self, order: Order) -> Ensemble:
        """Networks of earlier work are prepared only when `furnish` finds that they are needed."""
        shared, known, facts = order.request, dict[Key, Facts](), dict[Key, Facts]()
        earlier = shared.network.networks if isinstance(shared.network, Earlier) else None
        is_cohort = earlier.is_cohort if earlier else order.cohort is not None
        inputs, passed = {shared.name: shared.network}, list[str]()
        with Lister(MANY if is_cohort else 0) as lister:
            members: Iterable[tuple[str, NetworkOptions]] = [(shared.name, shared)]
            if earlier:
                self._unread, shared = shared.network.files, _in_place_of(earlier.request, shared)
                members = list(_members_of(earlier, shared))
                inputs = {name: request.network for name, request in members}
                known = dict(earlier.facts) if shared == earlier.request else {}
            elif is_cohort:
                inputs, passed = cohort.inputs_of(order.cohort, order.output)
                lister.cohort_inputs = len(inputs)
                if self._world:
                    lister.read_ahead = ReadAhead(self._world, inputs.values(), self._shield)
                members = cohort.members(inputs, shared, lister)
            whole = replace(shared.storable(), network="") if is_cohort else shared.storable()
            networks = Ensemble({}, whole, is_cohort, bool(order.realisations))
            families = (x for x in inputs.values() if cohort.is_family(x))
            nodes = earlier.nodes if earlier else max(map(nodes_of_family, families), default=1)
            _vet(order, networks, inputs, nodes, nodes > 1 and not is_cohort)
            for name, request in members:
                keys = _keys(order, name)
                check_count(len(facts) + len(keys))
                requests = {
                    key: replace(
                        request, keep=key.keep, network_seed=shared.network_seed + key.realisation
                    )
                    for key in keys
                    if key not in known
                }
                facts |= {key: known[key] for key in keys if key in known}
                for key, own in self._prepare(requests, lister, known):
                    facts[key] = own
                    if own.nodes > 1.1 * nodes:  # not for each of many rising sizes
                        _vet(order, networks, inputs, nodes := own.nodes, not is_cohort)
        if passed:
            note = f"--cohort finds no member in {listed(passed)}"
            facts = {key: replace(x, warning=f"{x.warning}\n{note}") for key, x in facts.items()}
        networks = replace(networks, facts=facts)
        return self._with_least_p(networks) if order.may_die_out else networks

    def _prepare(
        self, requests: dict[Key, NetworkOptions], lister: Lister, known: Mapping[Key, Facts]
    ) -> Iterator[tuple[Key, Facts]]:
        """The networks of one member, from those that earlier work holds or else from its input."""
        if not requests:
            return
        key, request = next(iter(requests.items()))
        each: Iterator[Prepared]
        if fuller := self._fuller(requests, known):
            each = (thinned(*fuller[own], x) for own, x in requests.items())
        elif isinstance(request.network, str) and request.network == FROM_PYTHON:
            given = (
                f"{key.name!r} again in cohort=" if lister.cohort_inputs else "it again as network="
            )
            raise InputError(
                f"the run's network came from Python, and is not stored with it; pass {given}"
            )
        else:
            each = variants(list(requests.values()), lister)
        for own in requests:
            with refusing(f"--cohort {key.name}" if lister.cohort_inputs else origin_of(request)):
                facts, labelled = next(each)
                self._keep(facts, labelled.network)
            self._labels[facts.label_digest] = labelled.labels
            yield own, facts

    def _fuller(
        self, keys: Collection[Key], known: Mapping[Key, Facts]
    ) -> dict[Key, tuple[Facts, Labelled]]:
        """For each key a stored network of a higher --keep; or nothing, unless all have one."""
        if not known:
            return {}
        self._read_earlier_work()
        found, keeps, edges = {}, {key.keep for key in known}, self._storable_edges
        for key in keys:
            above = (known.get(key._replace(keep=x)) for x in sorted(keeps) if x > key.keep)
            for facts in (x for x in above if x in self._storable and x):
                network, labels = self._storable[facts], self._labels.get(facts.label_digest)
                if labels is not None and can_be_thinned(facts, network):
                    found[key] = facts, Labelled(network, labels)
                    edges += round(facts.edges * key.keep / facts.request.keep)
                    break
        # A result that outgrows the limit drops its edges, which must not be their only copy.
        return found if len(found) == len(keys) and edges <= MAX_STORED_EDGES else {}

    def _keep(self, facts: Facts, network: Network) -> None:
        self._shelf.put(facts, network)
        if facts not in self._storable and self._storable_edges + facts.edges <= MAX_STORED_EDGES:
            self._storable[facts] = network
            self._storable_edges += facts.edges

    def _read_earlier_work(self) -> None:
        for path in self._unread:
            with suppress(InputError), opened(path) as file:
                self._labels |= stored_labels(file)
                for facts, network in stored_networks(file).items():
                    self._keep(facts, network)
        self._unread = ()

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
        self._read_earlier_work()
        lacking = [
            (key, facts)
            for key, facts in sorted(
                networks.facts.items(), key=lambda x: (x[0].name, x[0].realisation)
            )
            if facts in wanted and not (facts in self._shelf and facts.label_digest in self._labels)
        ]
        with Lister(MANY if networks.is_cohort else 0) as lister:
            for name, own in groupby(lacking, lambda x: x[0].name):
                again = self._prepare({key: x.request for key, x in own}, lister, networks.facts)
                if any(networks.facts[key] != facts for key, facts in again):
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
        results.networks |= {x: own for x in stored if (own := self._storable.get(x) or held(x))}
        self._storable = {}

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


def _keys(order: Order, name: str) -> list[Key]:
    return [Key(name, keep, k) for k, keep in product(order.realisations or [0], order.keeps)]


def _vet(
    order: Order, networks: Ensemble, inputs: Mapping[str, Any], nodes: int, is_final: bool
) -> None:
    """Refuse what is sure to be refused later. Each input is taken for one member."""
    check_count(len(inputs) * len(order.keeps) * max(1, len(order.realisations)))
    facts = dict[Key, Facts]()
    for name, given in inputs.items():
        own = Facts.stand_in(replace(networks.request, network=given), nodes)
        facts |= dict.fromkeys(_keys(order, name), own)
    order.vet(replace(networks, facts=facts), is_final)


def _in_place_of(earlier: NetworkOptions, given: NetworkOptions) -> NetworkOptions:
    return replace(given, network=earlier.network, keep=earlier.keep)


def _members_of(earlier: Ensemble, shared: NetworkOptions) -> Iterator[tuple[str, NetworkOptions]]:
    """Each keeps the options with which it was read, unless they are changed now."""
    changes = {x: own for x, own in vars(shared).items() if own != getattr(earlier.request, x)}
    return ((name, replace(facts.request, **changes)) for name, facts in earlier.members.items())
