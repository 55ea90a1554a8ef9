"""Formats that we know and do not read. Each is refused by its name, with a way to convert it."""

import re
import shlex
from collections import Counter
from pathlib import PurePath

from hpcghca.errors import InputError
from hpcghca.networks.formats.columns import is_value
from hpcghca.networks.formats.ends import named_ends
from hpcghca.networks.formats.tables import Batch

SAVE_AS = "save it as CSV, xlsx, .npy, .npz, .mat, Matrix Market, GraphML or GML"
_BINARY = {
    rb"\x80[\x02-\x05]": f"a pickle, which could run any code and is never opened; {SAVE_AS}",
    rb"\xd0\xcf\x11\xe0": f"a workbook of old Excel, or one with a password; {SAVE_AS}",
    rb"\x89HDF|CDF[\x01\x02]": f"an HDF5 or netCDF file; {SAVE_AS}",
    rb"\x28\xb5\x2f\xfd": "compressed by Zstandard; unpack it with `unzstd {0}`",
    rb"(?s).{257}ustar *\0": "a tar archive; unpack it with `tar -xf {0}`",
    rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]": "a file of R; save its table there with write.csv",
    rb"\xe2\x9b\xbe gt": "a file of graph-tool; save it there under a name with .graphml",
    rb"SQLite format": f"a database of SQLite; {SAVE_AS}",
}
_BY_NETWORKX = (
    'python -c "import sys, networkx as nx; name = sys.argv[1]; g = {}; '
    "h = nx.create_empty_copy(g, False); h.add_edges_from((a, b, dict({}) | "
    "{{k: x for k, x in d.items() if type(x) in (int, float)}}) "
    "for a, b, d in g.edges(data=True)); "
    "nx.write_graphml(h, name + '.graphml')\""
)
_JSON = (
    "nx.node_link_graph(d := __import__('json').load(open(name)), "
    "edges='links' if 'links' in d else 'edges')"
)
_KONECT = "a bipartite network of KONECT, with both kinds of nodes numbered from 1"
_CONVERTERS = {
    "GEXF": _BY_NETWORKX.format("nx.read_gexf(name)", "weight=1"),
    "a file of Pajek": _BY_NETWORKX.format("nx.read_pajek(name)", "weight=1"),
    "JSON of nodes and links": _BY_NETWORKX.format(_JSON, ""),
    "an adjacency list": "awk -F '[ \\t,]+' -v 'OFS=\\t' 'BEGIN {print \"source\", \"target\"} "
    '{sub(/[ \\r]+$/, "")} !/^#/ && NF {if (NF < 2) print $1, $1; '
    "for (i = 2; i <= NF; i++) print $1, $i}'",
    "SIF": 'awk -v \'OFS=\\t\' \'BEGIN {print "source", "target"} '
    '{sub(/[ \\t\\r]+$/, ""); n = split($0, x, /\\t/ ? "\\t" : " "); if (n == 1) print x[1], x[1]; '
    "for (i = 3; i <= n; i++) print x[1], x[i]}'",
    "a file of LGL": 'awk -v \'OFS=\\t\' \'BEGIN {print "source", "target", "weight"} '
    '{sub(/\\r$/, "")} /^#/ {print s = $2, s, 1; next} NF {print s, $1, (NF > 1 ? $2 : 1)}\'',
    _KONECT: """awk '!/^%/ && NF {$1 = "a" $1; $2 = "b" $2; print}'""",
}
_OF_ADJACENCY = re.compile(r"(?i)adjacency list|^GMT \w{3} \w{3} ")  # as networkx dates its own
_OPENINGS = {
    r"(?s)<.*<gexf\b|<gexf\b": "GEXF",
    r"(?i)(\s*%.*\n)*\s*\*(vertices|network)\b": "a file of Pajek",
    r'(?s)\{.*"(nodes|multigraph)"\s*:': "JSON of nodes and links",
}
_UNCONVERTED = {
    r"\[?\s*\{\s*\"|\[\s*\[": "JSON",
    r"(?i)(strict\s+)?(di)?graph\b[^\[\n,;]*\s*\{": "a file of Graphviz",
    r"(?i)dl[\s,]+n\s*=": "a file of UCINET",
    r"(?i)nodedef>": "GDF",
    r"(c\b.*\n)*p (edge|sp|col|max) \d+ \d+": "a file of DIMACS",
    r"version https://git-lfs": "only the pointer that Git LFS leaves for a file",
    r"(?i)<!doctype html|<html": "a web page",
}


def _refusal(kind: str, name: str) -> InputError:
    is_awk = (line := _CONVERTERS[kind]).startswith("awk")
    output = name + (".tsv" if is_awk else ".graphml")
    line += f" < {shlex.quote(name)} > {shlex.quote(output)}" if is_awk else f" {shlex.quote(name)}"
    unpacked = ", once it is unpacked," * name.endswith((".gz", ".bz2", ".xz"))
    otherwise = "; if it is an edge list all the same, pass --form list" * is_awk
    return InputError(
        f"it is {kind}, which is not read{otherwise}. This line{unpacked} makes {output}: `{line}`"
    )


def refuse_binary(start: bytes, name: str) -> None:
    for opening, problem in _BINARY.items():
        if re.match(opening, start):
            raise InputError(f"it is {problem.format(shlex.quote(name))}")


def refuse_text(start: str, name: str) -> None:
    for opening, kind in _OPENINGS.items():
        if re.match(opening, start):
            raise _refusal(kind, name)
    for opening, kind in _UNCONVERTED.items():
        if re.match(opening, start):
            raise InputError(f"it is {kind}, which is not read; {SAVE_AS}")


def refuse_lines(head: Batch, delimiter: str, name: str) -> None:
    """Refuse the formats that look like tables. `--form list` reads them as such all the same."""
    rows = [[cell.strip() for cell in row if cell.strip()] for row in head.rows]
    remarks, suffixes = [x.text.strip() for x in head.comments], PurePath(name.lower()).suffixes
    widths, firsts = Counter(map(len, rows)), {row[0] for row in rows}
    if remarks and head.comments[0].comment_mark == "% " and re.match(r"bip\b", remarks[0]):
        raise _refusal(_KONECT, name)
    among = [x for x in head.comments if x.first > head.places[0] and len(x.text.split()) == 1]
    are_nodes = len(among) > 1 and {x.text.strip() for x in among} & firsts
    if max(widths) <= 2 and remarks and (".lgl" in suffixes or are_nodes):
        raise _refusal("a file of LGL", name)
    if named_ends(rows[0]):
        return
    kinds, later = {x[1] for x in rows if len(x) > 1}, {cell for x in rows for cell in x[2:]}
    has_kinds = kinds and not any(map(is_value, kinds)) and not kinds & (firsts | later)
    is_ragged = len(set(map(len, rows[1:]))) > 1 and bool(firsts & later) and delimiter.isspace()
    if has_kinds and 2 not in widths and (".sif" in suffixes or (is_ragged and len(kinds) < 9)):
        raise _refusal("SIF", name)
    is_said = ".adjlist" in suffixes or any(map(_OF_ADJACENCY.search, remarks))
    others = [cell for row in rows for cell in row[1:]]
    is_ragged = (
        len(widths) > 2
        and 2 * sum(cell in firsts for cell in others) > len(others)
        and max(widths.values()) < len(rows) - 2
    )
    if len(firsts) == len(rows) and set(widths) != {2} and (is_said or is_ragged):
        raise _refusal("an adjacency list", name)
