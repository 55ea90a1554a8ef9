"""The imports run one way, and neither package loads what only the other needs."""

import ast
import sys
from graphlib import TopologicalSorter

import pytest

from programs import ROOT, execute

pytestmark = pytest.mark.quick
SOURCES = {"hpcghca": ROOT / "hpcghca", "hpcghca_analysis": ROOT / "analysis" / "hpcghca_analysis"}
# Each folder or file may import those before it. docs/architecture.md lists them in this order.
ORDER = {
    "hpcghca": """version errors system model upgrade inputs networks estimates engines experiments
        storage for_analysis running api cli __init__ __main__""",
    "hpcghca_analysis": """backend results solvers response networks media spreading plots measured
        paper __init__ cli __main__""",
}
FILES = {
    ".".join(path.relative_to(folder.parent).with_suffix("").parts): path
    for folder in SOURCES.values()
    for path in folder.rglob("*.py")
}


def imported_by(module):
    """The project's modules that it imports anywhere, also within functions or for types alone."""
    names = []
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.Import):
            names += [[each.name] for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names += [[f"{node.module}.{each.name}", node.module] for each in node.names]
    choices = ([*own, f"{own[-1]}.__init__"] for own in names)
    return {next(filter(FILES.__contains__, each), None) for each in choices} - {None}


IMPORTS = {module: imported_by(module) for module in FILES}


def test_no_imports_run_in_a_circle():
    assert sum(map(len, IMPORTS.values())) > 500
    TopologicalSorter(IMPORTS).prepare()


@pytest.mark.parametrize("package", SOURCES)
def test_the_folders_import_one_way(package):
    def place(module):
        return ORDER[package].split().index(module.split(".")[1])

    for module in (x for x in FILES if x.startswith(f"{package}.")):
        for other in (x for x in IMPORTS[module] if x.startswith(f"{package}.")):
            assert place(other) <= place(module), f"{module} imports {other}"


def test_the_analysis_takes_from_a_few_modules_of_the_simulator():
    taken = {x for module in FILES if module.startswith("hpcghca_") for x in IMPORTS[module]}
    border = "errors version cli.flags cli.program for_analysis.inputs for_analysis.model"
    allowed = {f"hpcghca.{name}" for name in (*border.split(), "for_analysis.results")}
    assert {x for x in taken if x.startswith("hpcghca.")} == allowed


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import hpcghca_analysis.cli.app", ("numba", "mpi4py", "llvmlite")),
        ("import hpcghca; hpcghca.run(length=9, steps=9)", ("hpcghca_analysis", "xarray")),
    ],
)
def test_the_packages_stay_apart(code, unwanted):
    report = "import sys; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = execute([sys.executable, "-c", f"{code}; {report}"]).stdout.split()
    assert "hpcghca" in loaded
    assert not set(unwanted) & set(loaded)
