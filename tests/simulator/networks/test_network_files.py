"""Users' networks as they come. All forms of one network give one fingerprint."""

import gzip
import pickle
import random
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy

from hpcghca import InputError
from hpcghca.inputs import text as sheets_text
from networks import as_matrix, made

EDGES = [(0, 1, 1.5), (1, 0, 0.25), (1, 2, 0.5), (2, 4, 12), (3, 2, 0.125), (4, 3, 3), (4, 5, 0.75)]
EDGES += [(5, 0, 2), (2, 5, 1)]
MATRIX = np.zeros((6, 6))
for source, target, weight in EDGES:
    MATRIX[source, target] = weight
NAMES = ["007", "=SUM(A1)", "NA", "n 2", "n 10", "é"]  # in their order
FRAME = pd.DataFrame(MATRIX, NAMES, NAMES)
LIST = pd.DataFrame(EDGES, columns=["source", "target", "weight"])
NAMED = LIST.assign(**{end: [NAMES[at] for at in LIST[end]] for end in ("source", "target")})
GRAPH = nx.from_pandas_edgelist(LIST, edge_attr="weight", create_using=nx.DiGraph)
NUMBERED = pd.DataFrame(MATRIX)


def text(content, encoding="utf-8"):
    return lambda path: Path(path).write_bytes(content.encode(encoding))


def lines(form, first=0):
    return "".join(form.format(a + first, b + first, w) for a, b, w in EDGES)


def binary(write):
    def written(path):
        with Path(path).open("wb") as file:
            write(file)

    return written


SAVED = {
    "csv": lambda x: LIST.to_csv(x, index=False),
    "with an index": LIST.to_csv,
    "other order": lambda x: LIST[["weight", "target", "source"]].to_csv(x, index=False),
    "own headings": lambda x: LIST.to_csv(x, index=False, header=["Neuron 1", "Neuron 2", "n"]),
    "German": lambda x: LIST.to_csv(x, index=False, sep=";", decimal=","),
    "spaces and commas": text(lines("{} {} {}\n").replace(".", ",")),
    "tsv from 1": text(lines("{}\t{}\t{}\r\n", 1), "utf-16"),
    "aligned": text("# made up\n% twice\n\n" + lines("  {:<4} {:4}\t{}  \n") + "\n# end\n"),
    "titled": text("My first network\n,,\na,b,w\n" + lines("{},{},{}\n") + ",,\n", "utf-8-sig"),
    "last commas": text(lines("{}, {}, {},\n")),
    "quoted": text(lines('"{}","{}","{}"\r')),
    "savetxt": lambda x: np.savetxt(x, EDGES, header="from to weight"),
    "networkx": lambda x: nx.write_edgelist(GRAPH, x),
    "gzip": binary(lambda x: x.write(gzip.compress(lines("{} {} {}\n").encode()))),
    "labels": lambda x: NAMED.to_csv(x, index=False),
    "labels alone": lambda x: NAMED.to_csv(x, index=False, header=False, encoding="cp1252"),
    "xlsx list": binary(lambda x: LIST.to_excel(x, index=False, startrow=2, startcol=1)),
    "npy list": binary(lambda x: np.save(x, EDGES)),
    "matrix": lambda x: np.savetxt(x, MATRIX),
    "labelled matrix": FRAME.to_csv,
    "shuffled matrix": lambda x: FRAME.iloc[::-1, [2, 0, 1, 5, 4, 3]].to_csv(x, index_label="from"),
    "headed matrix": lambda x: FRAME.to_csv(x, index=False),
    "named rows": lambda x: FRAME.to_csv(x, header=False, sep="\t"),
    "no corner": lambda x: FRAME.to_csv(x, index_label=False, sep=" "),
    "numbered matrix": NUMBERED.to_csv,
    "numbered columns": lambda x: NUMBERED.to_csv(x, index=False),
    "R's matrix": lambda x: pd.DataFrame(
        MATRIX, range(1, 7), [f"V{k}" for k in range(1, 7)]
    ).to_csv(x),
    "empty cells": lambda x: NUMBERED.replace(0, None).to_csv(x, index=False, header=False),
    "labels and empty cells": lambda x: FRAME.replace(0, None).to_csv(x),
    "xlsx matrix": binary(lambda x: NUMBERED.replace(0, None).to_excel(x)),
    "npy": binary(lambda x: np.save(x, np.asfortranarray(MATRIX, "float32"))),
    "npz": binary(lambda x: np.savez(x, names=NAMES, places=np.ones((6, 3)), sc=MATRIX)),
    "sparse npz": binary(lambda x: scipy.sparse.save_npz(x, scipy.sparse.csc_array(MATRIX))),
    "mat": binary(lambda x: scipy.io.savemat(x, {"n": 6, "W": MATRIX, "name": "six"})),
    "sparse mat": binary(lambda x: scipy.io.savemat(x, {"W": scipy.sparse.csc_array(MATRIX)})),
    "struct": binary(lambda x: scipy.io.savemat(x, {"brain": {"sc": MATRIX, "age": 3}})),
    "mtx": binary(lambda x: scipy.io.mmwrite(x, scipy.sparse.coo_array(MATRIX))),
    "dense mtx": binary(lambda x: scipy.io.mmwrite(x, MATRIX)),
}
SAYING_THEIR_DIRECTION = {
    "graphml": lambda x: nx.write_graphml(GRAPH, x),
    "gml": lambda x: nx.write_gml(GRAPH, x),
    "Gephi": lambda x: LIST.assign(Type="Directed", Id=range(9)).to_csv(x, index=False),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_gives_its_network_once_the_direction_is_known(form):
    SAVED[form]("net")
    with pytest.raises(InputError, match="--edges directed"):
        made("net")
    np.testing.assert_array_equal(as_matrix(made("net", edges="directed")), MATRIX)
    np.testing.assert_array_equal(as_matrix(made("net", edges="transposed")), MATRIX.T)
    plain = made("net", edges="directed", weights="none")
    np.testing.assert_array_equal(as_matrix(plain), MATRIX != 0)


@pytest.mark.parametrize("form", SAYING_THEIR_DIRECTION)
def test_a_file_that_says_its_direction(form):
    SAYING_THEIR_DIRECTION[form]("net")
    assert made("net").facts == made(MATRIX, edges="directed").facts


@pytest.mark.parametrize(
    "given", [MATRIX.tolist(), scipy.sparse.lil_matrix(MATRIX), GRAPH, FRAME, LIST, NAMED]
)
def test_objects_of_python(given):
    np.testing.assert_array_equal(as_matrix(made(given, edges="directed")), MATRIX)


def test_labels_stay_text():
    SAVED["labels"]("net")
    assert made("net", edges="directed").labelled.labels.tolist() == NAMES
    Path("net").write_text("1,01\n01,1e3\n1e3,1\n1,10\n")
    assert made("net", edges="directed").labelled.labels.tolist() == ["01", "1", "1e3", "10"]
    Path("net").write_text("5,100000000000\n7,5\n7,-2\n5,7\n")
    assert made("net", edges="directed").labelled.labels.tolist() == [-2, 5, 7, 10**11]


def test_spellings_of_labels():
    Path("net").write_text("a,\u00e9\ne\u0301,b\nb,a\nb,A.\n")
    facts = made("net", edges="directed").facts
    assert facts.nodes == 4
    assert "'A.' and 'a' look alike" in facts.warning


def test_a_matrix_whose_rows_are_some_of_its_columns():
    FRAME.iloc[:4].to_csv("net")
    found = as_matrix(made("net", edges="directed", form="matrix"))
    np.testing.assert_array_equal(found, MATRIX * (np.arange(6) < 4)[:, None])


def test_the_order_of_rows_and_batches_changes_nothing(monkeypatch):
    monkeypatch.setattr(sheets_text, "BATCH_LETTERS", 200)
    chance, found = random.Random(1), set()
    listed = [
        f"{chance.randrange(9)},{chance.randrange(9)},{chance.random()}\n" for _ in range(900)
    ]
    listed.append("x,3,1\n")
    for _ in range(3):
        chance.shuffle(listed)
        Path("net").write_text("".join(listed))
        found.add(made("net", edges="undirected", keep=0.7, normalise=True).facts)
    assert len(found) == 1


def test_what_becomes_of_odd_edges():
    Path("net").write_text("1 2 1\n1 2 2\n2 1 5\n3 3 1\n2 5 0\n6 1 4\n")
    found = made("net", edges="undirected")
    assert found.labelled.labels.tolist() == [1, 2, 3, 5, 6]
    assert as_matrix(found)[0].tolist() == [0, 4, 0, 0, 4]
    for note in (
        "less 1 number that no line names",
        "1 self-loop dropped",
        "1 edge of weight 0 dropped",
        "1 repeated edge added up",
        "1 pair of unequal opposite edges averaged",
        "2 isolated nodes kept",
    ):
        assert note in found.facts.reading
    assert as_matrix(made("net", edges="undirected", weights="none"))[0].tolist() == [0, 1, 0, 0, 1]


def test_a_symmetric_input_is_undirected():
    both = MATRIX + MATRIX.T
    assert made(both).facts.is_undirected
    assert made(both).facts == made(np.triu(both), edges="undirected").facts
    assert made(both).facts == made(nx.from_numpy_array(both)).facts


def workbook(path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("gaps")):
        for edge in EDGES:
            sheet.append(edge)
    book.save(path)


@pytest.mark.parametrize(
    ("write", "flag", "cure"),
    [
        (
            lambda x: LIST.rename(columns={"weight": "n"}).assign(mm=3).to_csv(x),
            "--weights",
            {"weights": "N"},
        ),
        (text(lines("{} {} {} 7\n")), "--weights", {"weights": "3"}),
        (binary(lambda x: np.savez(x, sc=MATRIX, fc=MATRIX.T)), "--sheet", {"weights": "sc"}),
        (
            binary(lambda x: scipy.io.savemat(x, {"A": MATRIX.T, "B": MATRIX})),
            "--sheet",
            {"sheet": "B"},
        ),
        (workbook, "--sheet", {"sheet": "gaps"}),
        (text("a,b,NA\n" + lines("{},{},{}\n")), "line 1", {"heading": True}),
    ],
)
def test_an_ambiguity_names_its_flag(write, flag, cure):
    write("net")
    with pytest.raises(InputError, match=flag):
        made("net", edges="directed")
    np.testing.assert_array_equal(as_matrix(made("net", edges="directed", **cure)), MATRIX)


@pytest.mark.parametrize(
    ("content", "flag", "nodes"),
    [
        ("0,1,1\n1,0,1\n1,1,0\n", "--form", {"form": {"list": 2, "matrix": 3}}),
        ("1 2\n2 3\n", "--form", {"form": {"list": 3, "matrix": 2}}),
        ("a,b,c\n0,1,1\n1,2,1\n3,1,2\n", "--form", {"form": {"list": 4, "matrix": 3}}),
        ("x,y\na,b\nb,c\n", "--heading", {"heading": {True: 3, False: 5}}),
        ("0 1 2 3\n1 0 5 5\n2 5 0 5\n3 5 5 0\n", "--form", {"form": {}}),
    ],
)
def test_a_table_that_could_be_either(content, flag, nodes):
    Path("net").write_text(content)
    with pytest.raises(InputError, match=flag):
        made("net", edges="directed")
    for name, choices in nodes.items():
        for choice, count in choices.items():
            assert made("net", edges="directed", **{name: choice}).facts.nodes == count


class Bomb:
    def __reduce__(self):
        return Path("unpickled").touch, ()


def huge_npy(file):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**8, 10**8)}
    np.lib.format.write_array_header_1_0(file, header)


LONG = lines("{},{},{}\n")


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (text("# x\n\n" + LONG + "1,3,NaN\n"), "line 12: the weight is nan"),
        (text("1,3,nan\n" + LONG), "line 1: the weight is nan"),
        (text(LONG + "1,3,inf\n"), "line 10: the weight is inf"),
        (text(LONG + "1,3,\n"), "line 10: the weight is empty"),
        (text(LONG + "1,3,2 mV\n"), "line 10: the weight '2 mV' is not a number"),
        (text(LONG + "1,,2\n"), "line 10: the cell of a node is empty"),
        (text(LONG + "1,3\n"), "line 10 has 2 cells"),
        (text("1,3\n" + LONG), "line 1 has 2 cells"),
        (text("x,y\n" + LONG), "line 1 has 2 cells"),
        (text(LONG + "1,3,2,5\n"), "line 10 has 4 cells"),
        (text(LONG + '1,"3,2\n' + LONG), "line 10: a quote"),
        (text(LONG + "#3,1,2\n"), "line 10 could be a comment"),
        (text("from,to\n1,2\nfrom,to\n2,3\n3,4\n"), "line 1, with 'from'"),
        (text("1;2;1,234\n2;3;17\n3;4;1\n4;1;1\n"), "a fraction or thousands"),
        (lambda x: NUMBERED.replace(12, np.nan).to_csv(x, na_rep="NaN"), "line 4, column 6"),
        (lambda x: np.savetxt(x, MATRIX[:, :5]), "6 rows of 5 cells"),
        (lambda x: FRAME.rename(index={"NA": "x"}).to_csv(x), "row 'x' has no column"),
        (lambda x: FRAME.assign(total=1).to_csv(x), "column 'total' has no row.*--form matrix"),
        (lambda x: FRAME.reset_index()[[*NAMES, "index"]].to_csv(x, index=False), "column 7"),
        (text("a b\t0.5\nb c\t1.5\nc a\t2\n"), "column 2 holds fractions"),
        (text("region,a,b,c\n"), "no edges"),
        (text(""), "holds no table"),
        (text("source,target\n"), "no edges"),
        (text("1\n2\n3\n4\n"), "one column"),
        (text("1,2\n\0\0"), "not read"),
        (binary(lambda x: pickle.dump(Bomb(), x)), "not read"),
        (binary(lambda x: np.save(x, np.array([[Bomb()]]))), "pickled"),
        (binary(lambda x: np.savez(x, w=np.array([[Bomb()] * 2] * 2))), "pickled"),
        (binary(lambda x: np.save(x, np.ones((3, 4, 5)))), "its shape"),
        (binary(lambda x: np.save(x, MATRIX * 1j)), "no real numbers"),
        (binary(lambda x: np.save(x, MATRIX * np.nan)), "row 0, column 1"),
        (binary(huge_npy), "the limit is 20,000,000"),
        (text("%%MatrixMarket matrix coordinate real general\n9 9 900000000\n"), "the limit"),
        (text("%%MatrixMarket matrix coordinate real general\n9 9 2\n1 x 1\n"), "Matrix Market"),
        (text("<graphml><graph>"), "as GraphML"),
        (text("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]"), "no node of its GML"),
        (text("PK\3\4 no archive"), "cannot read it"),
    ],
)
def test_a_fault_is_named(write, cause):
    write("net")
    with pytest.raises(InputError, match=cause):
        made("net", edges="directed")
    assert not Path("unpickled").exists()
