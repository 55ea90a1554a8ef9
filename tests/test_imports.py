"""The folders import one way, and neither package loads what only the other needs."""

import ast
import sys

import pytest

from programs import ROOT, execute

SOURCES = {"hpcghca": ROOT / "hpcghca", "hpcghca_analysis": ROOT / "analysis" / "hpcghca_analysis"}
# Each folder or file may import those before it. docs/architecture.md lists them in this order.
ORDER = {
    "hpcghca": """version errors headroom children stale_names files tables templates bit_planes
        upgrade model parameters sheets
        statistics networks geometries settings observables results kernels parallel
        engines planning experiments checkpoints running checks api commands __init__ __main__""",
    "hpcghca_analysis": """backend alterations large_variables reading selection merging
        spike_table solvers spontaneous curves ranges networks media spreading plots measured paper
        __init__ commands __main__""",
}


def imports(package):
    """Each file, with the full name of each thing that it imports anywhere."""
    for path in SOURCES[package].rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for each in node.names:
                    yield path.relative_to(SOURCES[package]), origin + each.name


@pytest.mark.parametrize("package", SOURCES)
def test_the_folders_import_one_way(package):
    order = ORDER[package].split()
    assert {x.stem for x in SOURCES[package].iterdir()} >= set(order)
    own = [(path, name) for path, name in imports(package) if name.split(".")[0] == package]
    assert len(own) > 100
    for path, name in own:
        importer, imported = path.parts[0].removesuffix(".py"), f"{name}.__init__".split(".")[1]
        assert order.index(imported) <= order.index(importer), f"{path} imports {name}"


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
