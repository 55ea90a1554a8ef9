"""Graphs of networkx, from Python or from GraphML and GML. They say their own direction."""

import io
import re
from numbers import Real
from pathlib import Path
from typing import IO, Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.networks.labels import of_nodes
from hpcghca.networks.listing import Listing, check_limits, check_room
from hpcghca.networks.reading import weights
from hpcghca.parameters.network import Request
from hpcghca.parameters.text import lines_of

GML_OPENING = re.compile(r"^\s*graph\s*\[", re.MULTILINE)
PARSED_BYTES = 20  # a rough guess at the memory in networkx, for a byte of the file


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None


def listing_of_graph(
    graph: Any, request: Request, form: str, naming: tuple[str, ...] = ()
) -> Listing:
    """The first of the `naming` attributes that tells all nodes apart gives the labels."""
    if not len(graph):
        raise InputError("it has no nodes")
    check_limits(len(graph), graph.number_of_edges())
    names = list(graph)
    for attribute in reversed(naming):
        held = [value for _, value in graph.nodes(data=attribute)]
        names = held if None not in held and len(set(map(str, held))) == len(held) else names
    labels, places = of_nodes([str(name) for name in names])
    place, edges = dict(zip(graph, places.tolist(), strict=True)), list(graph.edges(data=True))
    sources, targets = (np.array([place[edge[end]] for edge in edges], np.uint32) for end in (0, 1))
    defaults = graph.graph.get("edge_default", {})
    samples = {str(key): x for *_, data in edges for key, x in data.items()} | defaults
    numeric = [key for key, x in samples.items() if isinstance(x, Real) and key != "id"]
    values = None
    if name := weights.chosen(request, list(samples), numeric, "edge attribute"):
        found = [_number(data.get(name, defaults.get(name))) for *_, data in edges]

        def edge(at: int) -> str:
            return f"the edge from {labels[sources[at]]} to {labels[targets[at]]}"

        if None in found:
            raise InputError(
                f"{edge(found.index(None))} has no number as its {name!r}; give all edges one, "
                "or pass --weights none"
            )
        weights.check_finite(values := np.array(found, float), edge)
        form += f" with the weights {name!r}"
    direction = "directed" if graph.is_directed() else "undirected"
    return Listing(labels, sources, targets, values, form, direction)


def _check_size(file: IO[bytes]) -> None:
    check_room(PARSED_BYTES * file.seek(0, io.SEEK_END))
    file.seek(0)


def listing_of_graphml(file: IO[bytes], request: Request) -> Listing:
    import networkx  # it takes a while, and few inputs need it

    _check_size(file)
    graph = networkx.read_graphml(file, force_multigraph=True)
    return listing_of_graph(graph, request, "GraphML", ("name", "label"))


def listing_of_gml(file: IO[bytes], request: Request) -> Listing:
    import networkx

    _check_size(file)
    text = "\n".join(lines_of(file.read(), Path("it"), guess=True))
    if not re.search(r"\bmultigraph\s+1", text):  # or networkx would refuse a repeated edge
        text = GML_OPENING.sub(r"\g<0> multigraph 1 ", re.sub(r"\bmultigraph\s+0", "", text), 1)
    return listing_of_graph(networkx.parse_gml(text, label="id"), request, "GML", ("label", "name"))
