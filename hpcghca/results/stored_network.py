"""A network's labels and edges, as a result holds them."""

import numpy as np

from hpcghca.model.network import Network
from hpcghca.networks.facts import Facts
from hpcghca.observables.declaration import NODE, Coordinate, nodes
from hpcghca.results.store import Results

MAX_STORED_EDGES = 2**20  # an undirected one counts twice
EDGE_VARIABLES = {
    "edge_source": "place of the edge's source along the dimension node",
    "edge_target": "place of the edge's target along the dimension node",
    "edge_weight": "weight of the edge, as it was simulated",
}


def network_from_edges(
    facts: Facts, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> Network | None:
    """The network of these edges; None if they are another network's, or only a part."""
    offsets = np.searchsorted(sources, np.arange(facts.nodes + 1)).astype(np.uint32)
    network = Network(offsets, targets.astype(np.uint32), weights if facts.is_weighted else None)
    return network if network.fingerprint == facts.fingerprint else None


def network_coordinates(results: Results) -> list[Coordinate]:
    """The labels, if anything refers to them, and the edges, if they are few enough."""
    labels = nodes(0)._replace(values=results.labels)
    network = results.labelled.network if results.labelled else None
    if not (network and 0 < network.edges <= MAX_STORED_EDGES):
        return [labels] * (NODE in results.layout.coordinates)
    arrays = network.sources(), network.targets, network.all_weights()
    return [labels] + [
        Coordinate(name, values, "1", long_name, ("edge",))
        for (name, long_name), values in zip(EDGE_VARIABLES.items(), arrays, strict=True)
    ]
