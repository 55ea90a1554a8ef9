"""Layouts that a reader could take for another network. Each is read rightly, or refused."""

import bz2
import datetime
import importlib.util
import io
import json
import shutil
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy

import hpcghca
import hpcghca_analysis as analysis
from hpcghca import InputError
from hpcghca.networks.formats.arrays import listing_of_mat
from hpcghca.networks.formats.members import Attempt
from network_layouts import advised, readings
from networks import as_matrix, made
from programs import DATA, analyse, execute, reference, simulate

EDGES = pd.DataFrame({"pre": list("aabcd"), "post": list("bccde"), "n": [4, 2, 7, 1, 2]})
RIGHT = made(EDGES, edges="directed").facts
REFUSED = {  # with what the message must name
    "adjacency_list.adjlist": "could hold the weights, or number",
    "gexf.gexf": "layout is not read",
    "igraph_lgl.lgl": "layout is not read",
    "interaction_in_middle.sif": "--columns 1,3",
    "konect_bipartite.tsv": "layout is not read",
    "pajek_after_comment.net": "layout is not read",
    "pandas_default_heading.csv": "--heading",
    "pandas_stacked_heading.csv": "--heading",
    "stack_beside_other_variable.mat": "SC",
    "synapse_table_supervoxels.csv": "--columns",
}


def summary(network, **options):
    found = made(network, **options)
    facts, times = found.facts, 1 + found.facts.is_undirected
    return facts.nodes, facts.edges // times, times == 1, round(as_matrix(found).sum() / times, 6)


@pytest.mark.parametrize("case", reference("networks"), ids=lambda case: case["file"])
def test_the_stored_cases(case):
    right = case["nodes"], case["edges"], case["directed"] == "True", case["total_weight"]
    name = str(shutil.copy(DATA / "networks" / case["file"], f"my {case['file']}"))
    options = next(advised(f"`{case['flags']}`"), {})
    if case["file"] == "long_ids_as_floats.csv":
        with pytest.raises(InputError, match="lost digits"):
            made(name, **options)
    elif case["file"] in REFUSED:
        with pytest.raises(InputError, match=REFUSED[case["file"]]) as refusal:
            made(name, **options)
        if "not read" not in str(refusal.value) and not name.endswith("adjlist"):
            assert summary(name, **options | next(advised(refusal.value))) == right
    else:
        assert summary(name, **options) == right


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("default_for_all.graphml", (3, 2, False, 0.5)),
        ("default_no_for.graphml", (3, 2, False, 2.25)),
        ("edge_directed_1.graphml", (3, 2, True, 2)),
        ("edge_directed_true.graphml", (3, 2, True, 2)),
        ("edge_directed.gml", (3, 2, True, 5)),
        ("yed_folder.graphml", (4, 2, True, 2)),
        ("oneline.gml", (3, 2, False, 2)),
        ("mm_comma.mtx", (3, 2, False, 4.25)),
        ("mm_cr_end.mtx", (3, 2, False, 3.5)),
        ("two_graphs.graphml", "`--sheet 1` or `--sheet 2`"),
        ("mm_arr_short.mtx", "announces 6 entries, but ends after 3"),
        ("mm_cut_exponent.mtx", "'2.5e' is not a number"),
        ("mm_arr_pattern.mtx", "cannot be a pattern"),
        ("structarr_xy.mat", r"'s\(1\).A', 's\(2\).A'"),
        ("v4.mat.gz", "a matrix in the variable 'A', is not symmetric"),
    ],
)
def test_the_formats_own_rules(name, right):
    path = str(DATA / "networks" / name)
    if isinstance(right, str):
        with pytest.raises(InputError, match=right):
            made(path)
    else:
        assert summary(path) == right


def test_a_graph_with_both_kinds_of_edges():
    edges = "edge [ source 0 target 1 ] edge [ source 1 target 2 directed 0 ]"
    Path("net").write_text(
        f"graph [ directed 1 node [ id 0 ] node [ id 1 ] node [ id 2 ] {edges} ]"
    )
    assert as_matrix(made("net")).tolist() == [[0, 1, 0], [0, 0, 1], [0, 1, 0]]


def test_matlabs_objects_hide_no_matrix(monkeypatch):
    scipy.io.savemat(file := io.BytesIO(), {"W": np.ones((3, 3)), "n": 3})
    monkeypatch.setattr(scipy.io, "whosmat", lambda _: tuple(None))  # as it fails on a `string`
    request = made("ring:3").facts.request
    assert "'W'" in listing_of_mat(file, Attempt(request)).form


def test_a_file_that_crashes_its_library_is_refused():
    scipy.io.savemat("net.mat", {"W": np.ones((3, 3))})
    raw = bytearray(Path("net.mat").read_bytes())
    raw[176] = 0  # the type of the values, for which scipy then finds no entry
    Path("net.mat").write_bytes(raw)
    assert "as a .mat file" in execute("hpcghca-analysis network net.mat", status=2).stderr


@pytest.mark.parametrize(
    "frame",
    [
        EDGES.pivot_table(index="pre", columns="post", values="n", fill_value=0),
        pd.crosstab(EDGES.pre, EDGES.post, EDGES.n, aggfunc="sum").fillna(0),
        EDGES.groupby(["pre", "post"]).sum(),
        EDGES.groupby(["post", "pre"]).n.sum(),
        EDGES.set_index("pre"),
        EDGES.set_index("pre").rename_axis(None).rename(columns={"n": "weight"}),
        EDGES.set_axis(list("vwxyz")),
        EDGES.set_index("n", drop=False),
        EDGES.rename_axis("row"),
        EDGES.set_axis([3, 3, 0, 9, 1]).astype({"pre": "category", "n": "Int8"}),
        EDGES.assign(seen=True, note=None),
        EDGES.replace({"a": "#team-a", "b": "%CD4+", "c": "//a", "d": "NA", "e": "x,\n"}),
    ],
)
def test_a_frame_is_taken_as_it_is(frame):
    assert made(frame, edges="directed").facts.fingerprint == RIGHT.fingerprint


def test_a_frame_with_numbers_for_labels_and_reordered_rows():
    frame = pd.read_csv(io.StringIO(",10,20,40\n40,0,3,0\n20,1,0,0\n10,0,0,2\n"), index_col=0)
    assert as_matrix(made(frame, edges="directed")).tolist() == [[0, 0, 2], [1, 0, 0], [0, 3, 0]]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame({"source": [1, 2, 3, 4], "target": [2, 3, 1, None]}), "row 3: the cell"),
        (EDGES.assign(n=[1, 2, None, 3, 5]), "row 2: the weight is nan"),
        (EDGES.pivot(index="pre", columns="post", values="n"), "row a, column 4"),
        (pd.crosstab(EDGES.pre, EDGES.post, margins=True), "'All', seem to be sums"),
        (pd.concat({"x": EDGES, "y": EDGES}).set_axis(list("uvw"), axis=1), "have no names"),
    ],
)
def test_a_frame_that_is_refused(frame, cause):
    with pytest.raises(InputError, match=cause):
        made(frame, edges="directed")


def test_columns_name_the_ends_in_a_run():
    EDGES.rename(columns={"pre": "x,1", "post": "y"})[["n", "y", "x,1"]].to_csv("net", index=False)
    for names in ("3,2", '"x,1",Y', ["x,1", 2]):
        report = analysis.network("net", edges="directed", columns=names)
        assert report["fingerprint"] == RIGHT.fingerprint
    command = "--network net --edges directed --columns 3,2 -p 0.1"
    assert "'x,1' and 'y'" in simulate(f"run {command} --stimulus 0.1").stderr
    simulate("run --extend --replicas 2")
    simulate(f"avalanches {command} --trials 9 -o spread.nc")
    for names, cause in (("1", "not two names"), ("2,y", "twice"), ("2,z", "'z' names none")):
        assert cause in analyse(f"network net --columns {names}", status=2).stderr


@pytest.mark.parametrize(
    ("values", "other"),
    [
        ({"n": [3, 4, 0, 1, 2], "name": "k"}, "number the edges"),
        ({"n": [0, 1, 1, 0, 1], "name": "inhibitory"}, "be a flag"),
        ({"n": [2, 1, 1, 2, 2], "name": "layer"}, "something else"),
        ({"n": [1_700_000_000 + 9 * at for at in range(5)], "name": "t"}, "identifiers or times"),
    ],
)
def test_a_column_that_may_hold_no_weights(values, other):
    frame = EDGES.assign(n=values["n"]).rename(columns={"n": values["name"]})
    with pytest.raises(InputError, match=f"{other}.*first rows are .*'pre'"):
        made(frame, edges="directed")
    assert [x.is_weighted for x in readings(frame, edges="directed")] == [
        other != "be a flag",
        False,
    ]


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        ("20 1 2;20 2 3;40 3 1;60 4 1;80 2 4", {"columns": "2,3", "weights": "none"}),
        ("1 1 2 1;1 2 3 1;2 3 1 1;2 4 1 1;1 2 4 1", {"columns": "2,3", "weights": "none"}),
        ("X a b;1 1 2;2 2 3;3 3 1;4 4 1;5 2 4", {"columns": "a,b", "weights": "none"}),
        ("4 5;1 2;2 3;3 1;4 1;2 4", {"heading": True}),
        ("a 1 b;b 1 c;c 1 a;d 1 a;b 1 d", {"columns": "1,3"}),
    ],
)
def test_times_layers_and_sizes_are_not_taken_for_nodes(content, cure):
    Path("net").write_text(content.replace(";", "\n"))
    with pytest.raises(InputError) as refusal:
        made("net", edges="directed")
    assert cure | {"edges": "directed"} in list(advised(refusal.value))
    assert summary("net", edges="directed", **cure) == (4, 5, True, 5)


def workbook(last_column):
    book = openpyxl.Workbook()
    for row in [list(EDGES), *([a, b, last_column] for a, b, _ in EDGES.values)]:
        book.active.append(row)
    return book


def test_the_traps_of_workbooks():
    for value, cause in (("=1+1", "no computed value"), (datetime.date(2020, 3, 1), "is a date")):
        workbook(value).save("net.xlsx")
        with pytest.raises(InputError, match=f"row 2: .*{cause}"):
            made("net.xlsx", edges="directed")
    (book := workbook(2)).active.row_dimensions[3].hidden = True
    book.save("net.xlsx")
    assert "hidden" in made("net.xlsx", edges="directed").facts.warning
    EDGES.set_index(["pre", "post"]).to_excel("net.xlsx")  # which merges equal cells
    assert made("net.xlsx", edges="directed").facts == RIGHT


@pytest.mark.parametrize("line", ["#team-a,b,1", "%CD4+,b,1", "//a,b,1"])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_label_is_never_dropped_as_a_comment(line, is_first):
    rows = EDGES.to_csv(index=False, header=False)
    Path("net").write_text(f"{line}\n{rows}" if is_first else f"{rows}{line}\n")
    with pytest.raises(InputError, match="could be a comment"):
        made("net", edges="directed")


@pytest.mark.parametrize(
    ("lines", "cause", "flags"),
    [
        (
            ["source,target,weight"] + [f"{at},{at * at % 7},{at}" for at in range(9)],
            "numbers of the rows",
            "--weights weight",
        ),
        (
            [f"{at} {(at + 1) % 9} {(at + 2) % 9}" for at in (3, 1, 4, 0, 5, 2, 6, 8, 7, 3)],
            "labels of the nodes",
            "--weights 3",
        ),
        (
            [f"7.2057{at % 5}E+17,7.2057{(at + 1) % 5}E+17" for at in range(6)],
            "lost digits",
            "--rounded labels",
        ),
        (
            [f"72057594060{at % 5}000000,72057594060{(at + 1) % 5}000000" for at in range(6)],
            "lost digits",
            "--rounded labels",
        ),
        (["0,1", "1,2", "2,3", "3,1"], "a heading or an edge", "--no-heading"),
    ],
)
def test_what_looks_misread_is_refused_unless_a_flag_says_that_it_is_meant(lines, cause, flags):
    Path("net").write_text("\n".join(lines))
    command = "run --network net --edges directed -p 0.1 --stimulus 0.1"
    refusal = simulate(command, status=2).stderr
    assert cause in refusal
    assert flags in refusal
    assert "warning" not in simulate(f"{command} {flags}").stderr


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ([f"{at % 4} {(at + 1) % 4} {at % 3 // 2}" for at in range(9)], "6 of its 9 edges were"),
        ([f"a{at // 2},b{at % 3},1.5" for at in range(6)], "no node is both"),
    ],
)
def test_an_unusual_network_gets_a_warning(lines, warning):
    Path("net").write_text("\n".join(lines))
    assert warning in simulate("run --network net --edges directed -p 0.1 --stimulus 0.1").stderr


def test_the_virtual_brains_rows_are_targets():
    np.savetxt(weights := io.BytesIO(), as_matrix(made(EDGES, edges="directed")).T[::-1, ::-1])
    with zipfile.ZipFile("brain.zip", "w") as archive:
        archive.writestr("c/weights.txt.bz2", bz2.compress(weights.getvalue()))
        archive.writestr("c/centres.txt", "".join(f"{name} 1.5 2 3\n" for name in "edcba"))
        archive.writestr("c/tract_lengths.txt", weights.getvalue())
    facts = made("brain.zip").facts
    assert facts == RIGHT
    assert "'c/tract_lengths.txt' unused" in facts.reading
    with pytest.raises(InputError, match="leave out --edges"):
        made("brain.zip", edges="transposed")


def test_a_triangle_whose_last_row_is_empty_is_not_shifted():
    Path("net").write_text(",1,2,3,4\n,,5,6,7\n,,,8,9\n,,,,2\n,,,,\n")
    with pytest.raises(InputError, match="4 rows of"):
        made("net", edges="undirected")


def test_rows_of_groups_above_the_labels():
    labels = pd.MultiIndex.from_product([["lh", "rh"], ["a", "b"]], names=["side", "area"])
    matrix = np.arange(16.0).reshape(4, 4) * (1 - np.eye(4))
    frame = pd.DataFrame(matrix, labels, labels)
    frame.to_csv("net.csv")
    frame.to_excel("net.xlsx")
    for given in (frame, "net.csv", "net.xlsx"):
        found = made(given, edges="directed")
        np.testing.assert_array_equal(as_matrix(found), matrix)
        assert found.labelled.labels[2] == "rh a"


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_the_files_of_arrow(kind, monkeypatch):
    getattr(EDGES, f"to_{kind}")("net")
    assert made("net", edges="directed").facts == RIGHT
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        made("net")


@pytest.mark.parametrize(
    "write",
    [
        lambda graph: Path("net").write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
        lambda graph: nx.write_pajek(graph, "net"),
        lambda graph: nx.write_adjlist(graph, "net"),
        lambda graph: Path("net").write_text("a\tpp\tb\tc\nb\tpd\tc\nc\tpp\td\nd\tpp\te\ne\t\t\n"),
    ],
)
def test_other_formats_get_the_one_refusal(write):
    write(nx.from_pandas_edgelist(EDGES, "pre", "post", create_using=nx.DiGraph))
    with pytest.raises(InputError, match=r"layout is not read.*begins with '.*array from Python"):
        made("net", edges="directed")


def test_a_stack_is_never_passed_over():
    stack, other = np.arange(18).reshape(2, 3, 3), np.ones((3, 3))
    cells = np.empty(2, object)
    cells[:] = list(stack)
    np.savez("net.npz", sc=stack, distance=other)
    scipy.io.savemat("cells.mat", {"sc": cells, "distance": other})
    for given, second in ((stack, stack[1]), ("net.npz", other), ("cells.mat", other)):
        found = [x.fingerprint for x in readings(given, edges="directed")]
        assert found[:2] == [
            made(x, edges="directed").facts.fingerprint for x in (stack[0], second)
        ]


def test_weights_that_the_threshold_rule_would_round_are_refused():
    matrix = np.array([[0, 1e15, 0], [0, 0, 1], [1, 0, 0]])
    options = {"edges": "directed", "threshold": 0.5, "stimulus": 0.1, "overwrite": True}
    with pytest.raises(InputError, match=r"at the threshold 0\.5.*--rounded weights"):
        hpcghca.run(network=matrix, **options)
    hpcghca.run(network=matrix, rounded="weights", **options)
    hpcghca.run(network=np.minimum(matrix, 1e6), **options)


def test_two_equal_iterates_do_not_end_the_search_for_the_eigenvalue():
    report = analysis.network(DATA / "networks" / "early_stop.txt", edges="directed")
    assert report["critical_p"] == pytest.approx(0.690, abs=5e-4)


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 0", "self"])
def test_a_word_at_the_start_of_the_diagonal_does_not_make_a_margin_of_the_first_node(cell):
    Path("net").write_text(f",A,B,C,D\nA,{cell},1.5,0,2\nB,1.5,0,3,0\nC,0,3,0,1\nD,2,0,1,0\n")
    with pytest.raises(InputError, match="line 2, column 2"):
        made("net")
