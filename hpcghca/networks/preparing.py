"""The preparation of a network: read or make it, weigh it, thin it and normalise it."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import scipy

from hpcghca.errors import InputError
from hpcghca.inputs.network import DRAWN_WEIGHTS, NetworkOptions
from hpcghca.model.draws import exponential, uniform
from hpcghca.model.limits import MAX_STORED_EDGES
from hpcghca.model.network import Network, weight_unit
from hpcghca.networks import families, populations
from hpcghca.networks.cohort import Lister, is_family
from hpcghca.networks.ensemble import Facts
from hpcghca.networks.families import AT_A_TIME, NetworkDraws
from hpcghca.networks.listing import Listing, check_limits, counted, look_alikes, refusing
from hpcghca.networks.store import Labelled, hold, label_digest
from hpcghca.networks.tidying import Edges, tidy_edges


class Prepared(NamedTuple):
    facts: Facts
    labelled: Labelled


class Unthinned(NamedTuple):
    """A network as it was read, before any edge is left out."""

    listing: Listing  # whose edges are gone
    edges: Edges
    is_undirected: bool
    digest: str


def prepared(request: NetworkOptions) -> Prepared:
    with Lister() as lister, refusing(origin_of(request)):
        facts, labelled = next(variants([request], lister))
    return Prepared(facts, replace(labelled, network=hold(facts, labelled.network)))


def origin_of(request: NetworkOptions) -> str:
    return f"--network {request.name}" if isinstance(request.network, str) else "network"


def variants(requests: Sequence[NetworkOptions], lister: Lister) -> Iterator[Prepared]:
    """The networks of requests that differ in --keep and --network-seed. A file is read once."""
    is_redrawn = bool(requests) and is_family(requests[0].network)
    for _, group in groupby(requests, lambda request: is_redrawn and request.network_seed):
        *others, last = own = list(group)
        source = _source(own[0], lister.listing(own[0]))
        for request in others:
            yield _finished(source._replace(edges=replace(source.edges)), request)
        yield _finished(source, last)


def can_be_thinned(facts: Facts, network: Network) -> bool:
    """Whether `thinned` would give the very network that its input gives. A family needs none."""
    if facts.family:
        return False
    return bool(facts.origin) and (network.raw_weights is not None or not _reweighs(facts.request))


def thinned(facts: Facts, held: Labelled, request: NetworkOptions) -> Prepared:
    """A prepared network at a lower --keep, without its input."""
    network, form = held.network, facts.reading.partition(":")[0]
    sources, weights = network.sources(), network.raw_weights
    weights = network.weights if weights is None else weights
    once = (sources < network.targets) | (not facts.is_undirected)
    listing = Listing(
        *(held.labels, sources[once], network.targets[once]),
        None if weights is None else weights[once],
        form,
        "undirected" if facts.is_undirected else "directed",
        [f"taken from the stored network of --keep {facts.request.keep:g}"],
    )
    rest = replace(request, edges=None, density=None)  # which have had their effect
    own, labelled = _finished(_source(rest, listing)._replace(digest=facts.origin), rest)
    return Prepared(replace(own, request=request.storable(), warning=facts.warning), labelled)


def _reweighs(request: NetworkOptions) -> bool:
    return request.normalise or any(x.inhibitory for x in request.populations)


def _source(request: NetworkOptions, listing: Listing) -> Unthinned:
    check_limits(len(listing.labels))
    edges, is_undirected = tidy_edges(listing, request.edges)
    if listing.form != families.FORM and not len(edges.keys):
        listing.warnings.append("it has no edges")
    digest = hashlib.sha256(f"{is_undirected} {label_digest(listing.labels)}".encode())
    if listing.form == families.FORM and families.family_of(request.name) in families.DRAWN:
        numbers = [float(number) for number in request.name.split(":")[1:]]
        digest.update(f"{families.family_of(request.name)} {numbers}".encode())
    else:
        for array in (edges.keys, edges.weights):
            digest.update(b"" if array is None else np.ascontiguousarray(array).data)
    return Unthinned(listing, edges, is_undirected, digest.hexdigest()[:16])


def _finished(source: Unthinned, request: NetworkOptions) -> Prepared:
    """Thin and weigh the edges, in place. Draws go by their ends: a lower --keep only removes."""
    listing, edges, is_undirected, digest = source
    notes, nodes = list(listing.notes), len(listing.labels)
    if request.density:
        if edges.weights is None and request.weights in DRAWN_WEIGHTS:
            _weigh(edges, request)
        notes += _keep_strongest(edges, nodes * (nodes - 1) // (1 + is_undirected), request.density)
        edges.weights = None if request.ignores_weights else edges.weights
    if request.keep < 1:
        before = len(edges.keys)
        edges.keep(
            uniform(NetworkDraws(request.network_seed, "keep").at(edges.keys)) < request.keep
        )
        notes.append(f"{len(edges.keys):,} of {counted(before, 'edge')} kept")
    if request.weights in DRAWN_WEIGHTS:
        _weigh(edges, request)
        notes.append(f"{request.weights} weights drawn")
    network = _connect(edges, nodes, is_undirected)
    is_kept = _reweighs(request) and listing.form != families.FORM
    raw = network.all_weights().copy() if is_kept and network.edges <= MAX_STORED_EDGES else None
    network = _normalised(network) if request.normalise else network
    network, of_populations = _populated(network, request, listing.labels, notes)
    network = replace(_simplest(network), raw_weights=raw)
    facts = _facts(network, request, replace(listing, notes=notes), is_undirected)
    facts = replace(facts, origin=digest, **of_populations)
    return Prepared(facts, Labelled(network, listing.labels))


def _populated(
    network: Network, request: NetworkOptions, labels: np.ndarray, notes: list[str]
) -> tuple[Network, dict[str, Any]]:
    """The network with its inhibitory edges, and the facts of its populations."""
    if not (each := request.populations):
        return network, {}
    places = populations.places_of(request, labels)
    numbers = populations.assigned(request, network.nodes, places)
    sizes = np.bincount(numbers, minlength=len(each)).tolist()
    notes += (f"{counted(size, 'node')} in {x.name}" for x, size in zip(each, sizes, strict=True))
    if any(x.inhibitory for x in each):
        inhibits = np.array([x.inhibitory for x in each])[numbers].repeat(np.diff(network.offsets))
        weights = np.where(inhibits, -abs(network.all_weights()), network.all_weights())
        network = Network(network.offsets, network.targets, weights)
    traits = repr([(x.name, x.gain, x.inhibitory, x.quorum) for x in each]).encode()
    digest = hashlib.sha256(traits + numbers.tobytes()).hexdigest()[:16]
    own = {"population_digest": digest, "population_sizes": sizes, "population_places": places}
    return network, own


def _keep_strongest(edges: Edges, pairs: int, density: float) -> list[str]:
    """Edges of equal weight stay or go together, since any choice among them would be a guess."""
    most, before = int(Fraction(repr(density)) * pairs), len(edges.keys)
    if before <= most:
        return [f"its density is {before / max(pairs, 1):.3g}, so --density leaves all edges"]
    strengths = np.ones(before) if edges.weights is None else abs(edges.weights)
    edges.keep(strengths > np.partition(strengths, before - most - 1)[before - most - 1])
    if not (kept := len(edges.keys)):
        raise InputError(
            f"--density {density:g} allows {counted(most, 'edge')}, and "
            f"{counted(int((strengths == strengths.max()).sum()), 'edge')} of its {before:,} "
            "would be the strongest; raise it, or use --keep, which draws the edges"
        )
    ties = f" ({most - kept:,} fewer than allowed, since the next weights are equal)"
    return [f"the strongest {kept:,} of {before:,} edges kept{ties if kept < most else ''}"]


def _weigh(edges: Edges, request: NetworkOptions) -> None:
    draws, edges.weights = NetworkDraws(request.network_seed, "weights"), np.empty(len(edges.keys))
    for part in (slice(at, at + AT_A_TIME) for at in range(0, len(edges.keys), AT_A_TIME)):
        words = draws.at(edges.keys[part])
        is_uniform = request.weights == "uniform"
        edges.weights[part] = 2 * uniform(words) if is_uniform else exponential(words)


def _connect(edges: Edges, nodes: int, is_undirected: bool) -> Network:
    """Build the network, and empty `edges` to save memory."""
    is_weighted = edges.weights is not None
    values = edges.weights if is_weighted else np.ones(len(edges.keys), bool)
    matrix = scipy.sparse.csr_array((values, edges.ends()), (nodes, nodes))
    edges.keys, edges.weights, values = np.empty(0), None, None
    if is_undirected:
        matrix = matrix + matrix.T
    matrix.sort_indices()
    offsets, targets = (x.astype(np.int32, copy=False) for x in (matrix.indptr, matrix.indices))
    weights = matrix.data if is_weighted else None
    return Network(offsets.view(np.uint32), targets.view(np.uint32), weights)


def _normalised(network: Network) -> Network:
    strengths = network.strengths()
    weights = np.ones(network.edges) if network.weights is None else network.weights
    for part in network.parts():
        weights[part] /= strengths[network.targets[part]]
    return Network(network.offsets, network.targets, weights)


def _simplest(network: Network) -> Network:
    """Weights of 1 give the same counts whether the file lists them or not."""
    if (network.all_weights() == 1).all():
        return Network(network.offsets, network.targets, None)
    return network


def _facts(
    network: Network, request: NetworkOptions, listing: Listing, is_undirected: bool
) -> Facts:
    notes = listing.notes
    inputs, degrees = network.strengths(), np.diff(network.offsets).astype(float)
    total, sources, weakest = float(inputs.sum()), np.zeros(network.nodes, np.int64), 1.0
    if (weights := network.weights) is not None:
        weakest = min(float(abs(weights[part]).min()) for part in network.parts())
        for part in network.parts():
            np.add.at(sources, network.targets[part], 1)
    if request.normalise:
        notes.append("incoming weights normalised")
    if isolated := int(((inputs == 0) & (degrees == 0)).sum()):
        notes.append(f"{counted(isolated, 'isolated node')} kept")
    if negative := int((network.all_weights() < 0).sum()):
        notes.append(f"{counted(negative, 'directed edge')} of negative weight, which inhibit")
    kind = "undirected" if is_undirected else "directed"
    size = counted(network.edges // (1 + is_undirected), f"{kind} edge")
    if request.edges == "transposed" and not is_undirected:
        size += " (transposed)"
    summary = f"{listing.form}: {counted(network.nodes, 'node')} and {size}"
    return Facts(
        network.fingerprint,
        label_digest(listing.labels),
        request.storable(),
        reading="; ".join([summary, *notes]),
        warning="\n".join(filter(None, [*listing.warnings, look_alikes(listing.labels)])),
        nodes=network.nodes,
        edges=network.edges,
        is_undirected=is_undirected,
        is_weighted=network.weights is not None,
        has_negative_weights=negative > 0,
        mean_input=total / network.nodes,
        strongest_input=float(inputs.max()),
        weakest=weakest,
        blur=(int(sources.max()) + 1) * weight_unit(inputs.max()) if sources.any() else 0.0,
        branching=float((inputs * (degrees - is_undirected)).sum()) / max(network.edges, 1),
    )
