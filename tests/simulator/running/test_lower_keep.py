"""`--extend --keep` on a result that holds its network."""

from pathlib import Path

import numpy as np
import pytest

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.running import networks
from programs import assert_same_numbers, simulate

SIZES = {"p": 0.02, "stimulus": 0.05, "steps": 60, "quiet": True}


def write(name="k.csv", seed=1):
    random = np.random.default_rng(seed)
    edges = {tuple(sorted(random.choice(25, 2, replace=False))) for _ in range(120)}
    rows = (f"n{a},n{b},{random.lognormal()!r}\n" for a, b in sorted(edges))
    Path(name).write_text("source,target,weight\n" + "".join(rows))
    return name


@pytest.mark.parametrize("edges", ["undirected", "transposed"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"normalise": True, "density": 0.1},
        {"weights": "none", "normalise": True},
        {"weights": "exponential", "realisations": 2},
        {"population": ["I=30%,inhibitory", "eye=@eye.txt,gain=2"]},
    ],
)
def test_it_needs_no_file_and_gives_what_one_run_gives(options, edges):
    Path("eye.txt").write_text("n3\nn7\n")
    given = {"network": write(), "edges": edges, **SIZES, **options}
    whole = hpcghca.run(**given, keep=[0, 0.3, 0.6, 0.9], output="whole.nc")
    hpcghca.run(**given, keep=0.9, output="first.nc")
    analysis.merge("first.nc", "part.nc")
    for name in ("k.csv", "eye.txt"):
        Path(name).unlink()
    hpcghca.run(extend=True, keep=0.3, output="part.nc")
    write(seed=2)  # and another file under its name changes nothing
    assert_same_numbers(hpcghca.run(extend=True, keep=[0, 0.6], output="part.nc"), whole)


def test_a_cohort_from_python():
    cohort = [np.triu(np.random.default_rng(size).random((size, size)), 1) for size in (9, 12)]
    given = {
        "cohort": {"a": "ring:5", "b": cohort[0] + cohort[0].T, "c": cohort[1] + cohort[1].T},
        "normalise": True,
        **SIZES,
    }
    hpcghca.run(**given)
    whole = hpcghca.run(**given, keep=[0.5, 1], output="whole.nc")
    assert_same_numbers(hpcghca.run(extend=True, keep=0.5), whole)


def test_a_higher_keep_needs_the_file_as_it_was():
    hpcghca.run(network=write(), edges="directed", keep=0.5, **SIZES)
    write(seed=2)
    for flags in ("--keep 1", "--keep 0.5 --network k.csv"):
        said = simulate(f"run --extend {flags}", status=2).stderr
        assert "k.csv in both, but its content has changed" in said
    write()
    said = simulate("run --extend --keep 1 --network k.csv --edges transposed", status=2).stderr
    assert "edges of the network is directed there and transposed here" in said
    simulate("run --extend --keep 1")


def test_the_only_copy_of_a_network_is_not_crowded_out(monkeypatch):
    hpcghca.run(network=write(), edges="directed", **SIZES)
    Path("k.csv").unlink()
    monkeypatch.setattr(networks, "MAX_STORED_EDGES", 130)
    assert "there is no such file" in simulate("run --extend --keep 0.9", status=2).stderr
