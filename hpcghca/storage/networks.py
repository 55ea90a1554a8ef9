"""The labels and edges of a sweep's networks, as a result holds them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from hpcghca.experiments.observable import NODE, OTHER_NODE, Coordinate, nodes
from hpcghca.experiments.registry import from_json
from hpcghca.experiments.results import Results
from hpcghca.model.limits import MAX_STORED_EDGES
from hpcghca.model.network import Network
from hpcghca.networks.ensemble import Ensemble, Facts
from hpcghca.networks.listing import ordered
from hpcghca.networks.populations import node_populations
from hpcghca.networks.store import label_digest

MAX_NODE_POPULATIONS = 2**27  # nodes of all members and realisations
EDGE_VARIABLES = {
    "edge_source": "place of the edge's source along the dimension node",
    "edge_target": "place of the edge's target along the dimension node",
    "edge_weight": "weight of the edge, as it was simulated",
}
RAW = "edge_raw_weight", "weight of the edge before it was normalised or made inhibitory"
OWNER = "edge_network", "number of the edge's network, counting along network, keep and replica"
OWN_LABELS, NODE_COUNTS = "node_label", "nodes"


def is_storable(networks: Ensemble) -> bool:
    return sum(facts.edges for facts in networks.all) <= MAX_STORED_EDGES


def networks_from_edges(networks: Ensemble, variables: Any) -> dict[Facts, Network]:
    """The networks whose edges a file's or a dataset's variables hold, whole."""
    edges = [np.empty(0)] * len(EDGE_VARIABLES)
    if all(name in variables for name in EDGE_VARIABLES):
        edges = [np.asarray(variables[name][...]) for name in EDGE_VARIABLES]
    raw = np.asarray(variables[RAW[0]][...]) if RAW[0] in variables else edges[0] * math.nan
    found, end = dict[Facts, Network](), 0
    for facts in networks.all:
        sources, targets, weights, own_raw = (x[end : end + facts.edges] for x in (*edges, raw))
        end += facts.edges
        if len(sources) == facts.edges:
            offsets = np.searchsorted(sources, np.arange(facts.nodes + 1)).astype(np.uint32)
            own = Network(
                offsets,
                targets.astype(np.uint32),
                weights if facts.is_weighted else None,
                None if np.isnan(own_raw).any() else own_raw,
            )
            found |= {facts: own} if own.fingerprint == facts.fingerprint else {}
    return found


def stored_networks(file: Any) -> dict[Facts, Network]:
    file.set_auto_mask(False)
    networks = from_json(file.settings).network
    return networks_from_edges(networks, file.variables) if networks else {}


def labels_from(variables: Any) -> dict[str, np.ndarray]:
    """The labels that a file's or a dataset's variables hold, by their digests."""
    rows: Iterable[np.ndarray] = ()
    if OWN_LABELS in variables:
        rows = (x[x != ""] for x in np.atleast_2d(np.asarray(variables[OWN_LABELS][...])))
    elif NODE in variables:
        rows = [np.asarray(variables[NODE][...]).ravel()]
    each = (np.unique(x) if x.dtype.kind == "i" else ordered(x.tolist())[0] for x in rows)
    return {label_digest(labels): labels for labels in each}


def stored_labels(file: Any) -> dict[str, np.ndarray]:
    file.set_auto_mask(False)
    return labels_from(file.variables)


def network_coordinates(results: Results) -> list[Coordinate]:
    """The labels, if anything refers to them, and the edges, if they are few enough."""
    if not (networks := results.settings.network):
        return []
    found, edges = [], _edges(results, networks)
    if "network" in results.settings.axes:
        counts = [facts.nodes for facts in networks.members.values()]
        found.append(Coordinate(NODE_COUNTS, counts, "cells", "nodes of the member", ("network",)))
    is_labelled = all(facts.label_digest in results.labels for facts in networks.all)
    if is_labelled and (edges or NODE in results.contents.coordinates):
        found += (labels := _labels(results, networks))
        if OTHER_NODE in results.contents.coordinates:
            found.append(labels[0]._replace(name=OTHER_NODE))
    return found + _node_populations(results, networks) + edges


def _node_populations(results: Results, networks: Ensemble) -> list[Coordinate]:
    settings = results.settings
    numbers = settings.realisations if networks.is_redrawn else [0]
    shape = len(networks.names), len(numbers), *settings.length
    if "population" not in results.contents.coordinates or math.prod(shape) > MAX_NODE_POPULATIONS:
        return []
    table, filled = np.full(shape, -1, np.int8), networks.filled_populations
    for key, facts in networks.facts.items():
        own = np.searchsorted(filled, node_populations(facts))
        table[networks.names.index(key.name), numbers.index(key.realisation), : facts.nodes] = own
    kept = {"network": "network" in settings.axes, "replica": networks.is_redrawn, NODE: True}
    words = "place of the node's population along the dimension population"
    return [Coordinate("node_population", table, "1", words, tuple(filter(kept.get, kept)))]


def _labels(results: Results, networks: Ensemble) -> list[Coordinate]:
    each = [results.labels[facts.label_digest] for facts in networks.members.values()]
    (room,) = results.settings.length
    if len({facts.label_digest for facts in networks.all}) == 1 and len(each[0]) == room:
        return [nodes(0)._replace(values=each[0])]
    table = np.array([[*map(str, labels), *[""] * (room - len(labels))] for labels in each])
    along = ("network", NODE) if "network" in results.settings.axes else (NODE,)
    return [
        nodes(room)._replace(long_name=f"place of the node in its network; see {OWN_LABELS}"),
        Coordinate(OWN_LABELS, table, "1", "label of the node; empty if there is none", along),
    ]


def _edges(results: Results, networks: Ensemble) -> list[Coordinate]:
    counts = [facts.edges for facts in networks.all]
    if not (any(counts) and is_storable(networks) and results.networks.keys() >= {*networks.all}):
        return []
    each = [results.networks[facts] for facts in networks.all]
    arrays = zip(*((x.sources(), x.targets, x.all_weights()) for x in each), strict=True)
    columns = dict(zip(EDGE_VARIABLES.items(), map(np.concatenate, arrays), strict=True))
    if any(x.edges and x.raw_weights is not None for x in each):
        raw = (np.full(x.edges, math.nan) if x.raw_weights is None else x.raw_weights for x in each)
        columns[RAW] = np.concatenate([*raw])
    if len(counts) > 1:
        columns[OWNER] = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return [Coordinate(name, x, "1", words, ("edge",)) for (name, words), x in columns.items()]
