"""Dynamic ranges on awkward sweeps, and laws within their ranges."""

import numpy as np
import pytest

import hpcghca
import hpcghca_analysis as analysis
from hpcghca_analysis.response.ranges import ring_law_range
from programs import csv_rows

UNCOUPLED_DB = 13.222  # 10·log10(21), at n = 3


@pytest.mark.parametrize(
    "stimulus",
    [
        "log:1e-5:1:21,0.0316,0.0562,0.316,0.562",
        [*np.geomspace(1e-3, 1, 13), *np.geomspace(1e-3, 1, 25)[:-1] * (1 + 1e-9)],
        "log:1e-3:1:7,lin:0.03:0.04:9,lin:0.7:0.8:9",
    ],
)
def test_nearly_equal_stimuli_do_not_spoil_a_range(stimulus):
    path = hpcghca.run(length=1e5, p=0, steps=3000, stimulus=stimulus)
    found = analysis.simulation_range(path).squeeze()
    assert found.delta_lambda_db_stderr < 0.05
    assert abs(found.delta_lambda_db - UNCOUPLED_DB) < 4 * found.delta_lambda_db_stderr + 5e-4


@pytest.mark.parametrize(("p", "is_noted"), [(1, True), (0.05, False)])
def test_a_range_that_grows_with_the_network_says_so(p, is_noted):
    hpcghca.run(network="random:2000:10", p=p, stimulus="log:1e-7:1:15", precision="3%")
    (row,) = (x for x in csv_rows("range hpcghca.nc") if x["source"] == "simulation")
    assert ("finite_size" in row["note"]) == is_noted


def test_the_ring_law_is_printed_only_for_weak_stimuli():
    hpcghca.run(p=1, stimulus=[1e-3, 0.1, 1])
    theory = "theory --states 3 -p 1 --stimulus 1e-3,0.1,1 --length auto"
    for command in ("compare hpcghca.nc", theory):
        assert [x["ring_law"] == "nan" for x in csv_rows(command)] == [False, True, True]


@pytest.mark.parametrize("states", [3, 10])
def test_the_ring_law_s_range_rises_with_the_length(states):
    found = [ring_law_range(states, length).delta_lambda_db for length in (3, 4, 10, 100, 1000)]
    assert found == sorted(found)
