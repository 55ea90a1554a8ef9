"""The one refusal for all formats that we do not read, and the signs of some of them."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath

from hpcghca.errors import InputError
from hpcghca.networks.formats.columns import is_value
from hpcghca.networks.formats.ends import named_ends
from hpcghca.networks.formats.tables import Batch

READ = (
    "hpcghca reads edge lists and matrices as CSV, TSV, xlsx, Parquet, Feather, .npy, .npz, .mat "
    "or Matrix Market, and GraphML, GML and the zip of The Virtual Brain. An array from Python "
    "always works: hpcghca.run(network=matrix)"
)
# Of XML, JSON, Pajek, Graphviz, UCINET, GDF, DIMACS and Git LFS.
OPENING = re.compile(
    r"(?i)<[?!a-z]\w+[\s>]|\[?\s*\{\s*\"|\[\s*\[|(\s*%.*\n)*\s*\*(vertices|network)\b"
    r"|(strict\s+)?(di)?graph\b[^\[\n,;]*\s*\{|dl[\s,]+n\s*=|nodedef>"
    r"|(c\b.*\n)*p (edge|sp|col|max) \d+ \d+|version https://git-lfs"
)
_OF_ADJACENCY = re.compile(r"(?i)adjacency list|^GMT \w{3} \w{3} ")  # as networkx dates its own


def not_read(lines: Sequence[str | bytes], otherwise: str = "") -> InputError:
    shown = ", ".join(repr(line[:60]) for line in lines[:3])
    return InputError(f"its format is not read{otherwise}. It begins with {shown}. {READ}")


def is_no_table(head: Batch, delimiter: str, name: str) -> bool:
    """Whether the lines are those of KONECT's bipartite lists, LGL, SIF or an adjacency list."""
    rows = [[cell.strip() for cell in row if cell.strip()] for row in head.rows]
    remarks, suffixes = [x.text.strip() for x in head.comments], PurePath(name.lower()).suffixes
    widths, firsts = Counter(map(len, rows)), {row[0] for row in rows}
    if remarks and head.comments[0].comment_mark == "% " and re.match(r"bip\b", remarks[0]):
        return True
    among = [x for x in head.comments if x.first > head.places[0] and len(x.text.split()) == 1]
    are_nodes = len(among) > 1 and {x.text.strip() for x in among} & firsts
    if max(widths) <= 2 and remarks and (".lgl" in suffixes or are_nodes):
        return True
    if named_ends(rows[0]):
        return False
    kinds, later = {x[1] for x in rows if len(x) > 1}, {cell for x in rows for cell in x[2:]}
    has_kinds = kinds and not any(map(is_value, kinds)) and not kinds & (firsts | later)
    is_ragged = len(set(map(len, rows[1:]))) > 1 and bool(firsts & later) and delimiter.isspace()
    if has_kinds and 2 not in widths and (".sif" in suffixes or (is_ragged and len(kinds) < 9)):
        return True
    is_said = ".adjlist" in suffixes or any(map(_OF_ADJACENCY.search, remarks))
    others = [cell for row in rows for cell in row[1:]]
    is_ragged = len(widths) > 2 and max(widths.values()) < len(rows) - 2
    is_ragged &= 2 * sum(cell in firsts for cell in others) > len(others)
    return len(firsts) == len(rows) and set(widths) != {2} and (is_said or is_ragged)
