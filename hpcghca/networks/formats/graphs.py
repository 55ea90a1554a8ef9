"""Graphs with attributes, from networkx, GML or GraphML. They say their own direction."""

import html
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import IO, Any, NamedTuple

import numpy as np

from hpcghca.errors import InputError
from hpcghca.inputs import text
from hpcghca.inputs.cells import Doubt
from hpcghca.inputs.network import NetworkOptions
from hpcghca.networks.formats.columns import SAMPLED_CELLS, Column, check_finite, weights_column
from hpcghca.networks.formats.members import Attempt, Item, NotRead, chosen
from hpcghca.networks.listing import Listing, Stack, check_limits, check_room, counted, of_nodes

PARSED_BYTES = 20  # a rough guess at the memory, for a byte of the file
Attributes = Mapping[Any, Any]


class Edge(NamedTuple):
    source: Any
    target: Any
    attributes: Attributes
    is_directed: bool


def check_size(file: IO[bytes]) -> None:
    check_room(PARSED_BYTES * file.seek(0, io.SEEK_END))
    file.seek(0)


def _chosen(graphs: list[Any], names: list[str], read: Any, attempt: Attempt) -> Listing | Stack:
    """Graphs that lack a name of their own are numbered, and a lone one needs none."""
    if not graphs:
        raise InputError("it holds no graph")
    if len(graphs) == 1 and attempt.request.sheet in (None, "1", "*", names[0]):
        return read(graphs[0], attempt)
    if len(set(names) - {""}) < len(names):
        names = [str(at + 1) for at in range(len(names))]
    items = [Item(name, partial(graphs.__getitem__, at)) for at, name in enumerate(names)]
    return chosen(items, read, attempt, "graph")


def listing_of_networkx(graph: Any, attempt: Attempt) -> Listing:
    check_limits(len(graph), graph.number_of_edges())
    defaults, is_directed = graph.graph.get("edge_default", {}), graph.is_directed()
    edges = [
        Edge(source, target, defaults | own if defaults else own, is_directed)
        for source, target, own in graph.edges(data=True)
    ]
    return listing_of_graph(graph.nodes, edges, "a networkx graph", attempt.request)


def listing_of_graph(
    nodes: Mapping[Any, Attributes],
    edges: list[Edge],
    form: str,
    request: NetworkOptions,
    naming: tuple[str, ...] = (),
) -> Listing:
    """The first of the `naming` attributes that tells all nodes apart gives the labels."""
    if not len(nodes):
        raise InputError("it has no nodes")
    if request.columns:
        raise InputError(f"--columns: it is {form}, and no edge list")
    check_limits(len(nodes), len(edges))
    namings = [[own.get(name) for own in nodes.values()] for name in naming]
    names = next((x for x in namings if None not in x and len(set(map(str, x))) == len(x)), nodes)
    labels, places = of_nodes([str(name) for name in names])
    columns, count = _attributes(edges), len(edges)
    weight = weights_column(request, columns, "edge attribute")
    directions = {edge.is_directed for edge in edges}
    if len(directions) > 1:
        edges = edges + [Edge(b, a, own, True) for a, b, own, is_so in edges if not is_so]
    place = dict(zip(nodes, places.tolist(), strict=True))
    sources, targets = (np.array([place[edge[end]] for edge in edges], np.uint32) for end in (0, 1))
    listing = Listing(
        labels, sources, targets, None, form, "directed" if any(directions) else "undirected"
    )
    if weight:
        listing.form += f" with the weights {weight}"
        listing.weights = _weights(edges, weight.name, listing)
    listing.note_unused("edge attribute", [str(x) for x in columns if x is not weight])
    if len(edges) > count:
        listing.notes.append(f"{counted(len(edges) - count, 'undirected edge')} taken both ways")
    return listing


def _attributes(edges: list[Edge]) -> list[Column]:
    samples, numeric = defaultdict[str, list[str]](list), set()
    for edge in edges:
        for key, value in edge.attributes.items():
            if len(cells := samples[str(key)]) < SAMPLED_CELLS:
                cells.append(str(value))
                if isinstance(value, Real) and not isinstance(value, bool):
                    numeric.add(str(key))
    return [Column(at, x, cells, x in numeric) for at, (x, cells) in enumerate(samples.items())]


def _weights(edges: list[Edge], name: str, listing: Listing) -> np.ndarray:
    def place(at: int) -> str:
        source, target = listing.labels[[listing.sources[at], listing.targets[at]]]
        return f"the edge from {source} to {target}"

    values = np.empty(len(edges))
    for at, edge in enumerate(edges):
        try:
            values[at] = float(edge.attributes[name])
        except (KeyError, TypeError, ValueError):
            problem = f"{place(at)} has no number as its {name!r}; give all edges one"
            raise Doubt(f"{problem}, or pass --weights none", [{"weights": "none"}]) from None
    check_finite(values, place)
    return values


OPENING = re.compile(r'(?m)^\s*(\w+\s+("[^"\n]*"|[\d.]+)\s+)*graph\s*\[')
_TOKEN = re.compile(r'"[^"]*"|#.*|[][]|[^\s"\][]+|"')
_KEY = re.compile(r"[A-Za-z_][\w.:-]*")
Pairs = list[tuple[str, Any]]


def _value(token: str) -> Any:
    if token.startswith('"'):
        return re.sub(r"&#?\w+;", lambda found: html.unescape(found[0]), token[1:-1])
    for number in (int, float) if "_" not in token else ():
        with suppress(ValueError):
            return number(token)
    return token


def _parsed(whole: str) -> Pairs:
    lists: list[Pairs] = [[]]
    key = None
    for found in _TOKEN.finditer(whole):
        if (token := found[0]).startswith("#"):
            continue
        if key is None and token == "]" and len(lists) > 1:
            lists.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            line = whole.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line}: {token[:40]!r} is out of place in GML")
        else:
            lists[-1].append((key, value := [] if token == "[" else _value(token)))
            if token == "[":
                lists.append(value)
            key = None
    if key or len(lists) > 1:
        raise InputError("it ends within a list of GML")
    return lists[0]


def _entries(pairs: Pairs, key: str) -> list[Pairs]:
    found = [value for name, value in pairs if name == key]
    if not all(isinstance(value, list) for value in found):
        raise InputError(f"one {key} of GML is no list")
    return found


def _single_values(pairs: Pairs) -> dict[str, Any]:
    """Inner lists, and keys that are repeated, have no single value."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        found[key] = None if key in found or isinstance(value, list) else value
    return found


def _is_directed(attributes: dict[str, Any], usual: bool) -> bool:
    if (value := attributes.pop("directed", usual)) not in (0, 1):
        raise InputError(f"`directed` is {value!r} in GML, and neither 0 nor 1")
    return bool(value)


def listing_of_gml(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    check_size(file)
    whole = "".join(part.whole for part in text.lines_in(file, "it"))
    graphs = _entries(_parsed(whole), "graph")
    return _chosen(graphs, [""] * len(graphs), _of_gml, attempt)


def _of_gml(graph: Pairs, attempt: Attempt) -> Listing:
    nodes, edges, usual = {}, [], _is_directed(_single_values(graph), False)
    for node in map(_single_values, _entries(graph, "node")):
        if node.get("id") is None or node["id"] in nodes:
            raise InputError(f"a node of GML has the id {node.get('id')}, and each needs its own")
        nodes[node["id"]] = node
    for edge in map(_single_values, _entries(graph, "edge")):
        ends = (edge.pop("source", None), edge.pop("target", None))
        is_directed = _is_directed(edge, usual)
        if not all(end in nodes for end in ends):
            raise InputError(f"the edge from {ends[0]} to {ends[1]} names no node of its GML")
        edges.append(Edge(*ends, edge, is_directed))
    return listing_of_graph(nodes, edges, "GML", attempt.request, ("label", "name"))


_NUMERIC = {"int", "integer", "long", "short", "float", "double"}
_TRUTHS = {"true": True, "1": True, "directed": True}
_TRUTHS |= {"false": False, "0": False, "undirected": False}


class _Key(NamedTuple):
    name: str
    kind: str

    def value(self, text: str | None) -> Any:
        text = (text or "").strip()
        if self.kind == "boolean":
            return _TRUTHS.get(text.lower(), text)
        for number in (int, float, float.fromhex) if self.kind in _NUMERIC else ():
            with suppress(ValueError):  # graph-tool writes hexadecimal ones
                if number is not float.fromhex or "0x" in text:
                    return number(text)
        return text


def listing_of_graphml(file: IO[bytes], attempt: Attempt) -> Listing | Stack:
    from defusedxml import ElementTree

    check_size(file)
    root = ElementTree.parse(file).getroot()
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "graphml":
        raise NotRead("it is XML, but no GraphML")
    keys, defaults = {}, {}
    for key in root.iterfind("key"):
        keys[key.get("id")] = own = _Key(
            key.get("attr.name") or key.get("id"), key.get("attr.type")
        )
        if key.get("for", "all") in ("all", "edge") and key.findtext("default", "").strip():
            defaults[own.name] = own.value(key.findtext("default"))
    graphs = root.findall("graph")
    names = [graph.get("id", "") for graph in graphs]
    return _chosen(graphs, names, partial(_of_graphml, keys, defaults), attempt)


def _of_graphml(
    keys: dict[str, _Key], defaults: dict[str, Any], top: Any, attempt: Attempt
) -> Listing:
    for kind in ("hyperedge", "locator"):
        if top.find(f".//{kind}") is not None:
            raise InputError(f"it has a {kind}, which is not read")
    nodes = {_needed(node, "id"): dict(_data(node, keys)) for node in top.iter("node")}
    edges, usual = list[Edge](), top.get("edgedefault", "undirected")
    for graph in top.iter("graph"):
        for edge in graph.iterfind("edge"):
            direction = edge.get("directed", graph.get("edgedefault", usual)).strip()
            if direction.lower() not in _TRUTHS:
                raise InputError(f"{direction[:40]!r} is no direction of GraphML")
            ends = _needed(edge, "source"), _needed(edge, "target")
            edges.append(
                Edge(*ends, defaults | dict(_data(edge, keys)), _TRUTHS[direction.lower()])
            )
    undeclared = {end for edge in edges for end in edge[:2]} - nodes.keys()
    nodes |= {name: {} for name in undeclared}
    listing = listing_of_graph(nodes, edges, "GraphML", attempt.request, ("name", "label"))
    if undeclared:
        listing.warnings.append(f"an edge names {min(undeclared)!r}, which is no declared node")
    return listing


def _needed(element: Any, name: str) -> str:
    if (value := element.get(name)) is None:
        raise InputError(f"one {element.tag} lacks its {name}")
    return str(value)


def _data(element: Any, keys: dict[str, _Key]) -> Iterator[tuple[str, Any]]:
    for data in element.iterfind("data"):
        if (key := keys.get(data.get("key"))) is None:
            raise InputError(f"it does not declare the key {data.get('key')!r}")
        if not len(data) and (data.text or "").strip():
            yield key.name, key.value(data.text)
        elif label := data.findtext("*/NodeLabel"):  # of yEd
            yield "label", label
