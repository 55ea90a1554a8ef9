"""Several networks along the dimension `network`."""

import gc
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca import InputError
from hpcghca.networks import store
from hpcghca.running import worker
from hpcghca.storage import networks
from programs import analyse, assert_same_numbers, csv_rows, simulate, snapshot

NODES = {"s1": 12, "s2": 9, "s10": 15}
NAMES = [f"subjects/{name}.csv" for name in NODES]
RATES = {"p": [0.1, 0.4], "stimulus": "log:1e-3:1:7", "steps": 400, "replicas": 2, "quiet": True}
RATES |= {"clusters": True, "coactivation": True, "raster_cells": "2:9", "raster_steps": "0:9"}
TRIALS = {"p": [0.1, 0.4], "trials": 200, "max_steps": 64, "quiet": True}
SMALL = {"p": 0.2, "stimulus": 0.1, "steps": 50, "quiet": True, "overwrite": True}
both = pytest.mark.parametrize(
    ("command", "sizes"),
    [(hpcghca.run, RATES), (hpcghca.avalanches, TRIALS)],
    ids=["run", "trials"],
)


def matrix(nodes, seed=0):
    random = np.random.default_rng([nodes, seed])
    upper = np.triu(random.random((nodes, nodes)) * (random.random((nodes, nodes)) < 0.5), 1)
    return upper + upper.T


@pytest.fixture(autouse=True)
def subjects(in_own_folder):
    Path("subjects").mkdir()
    for name, nodes in NODES.items():
        labels = [f"area {at + nodes}" for at in range(nodes)]
        pd.DataFrame(matrix(nodes), labels, labels).to_csv(f"subjects/{name}.csv")


@both
def test_each_member_has_the_numbers_that_it_has_alone(command, sizes):
    whole = xr.load_dataset(command(cohort="subjects/*.csv", **sizes))
    assert whole.network.values.tolist() == NAMES
    assert whole.nodes.values.tolist() == list(NODES.values())
    for at, name in enumerate(NAMES):
        alone = xr.load_dataset(command(network=name, **sizes, output=f"{at}.nc"))
        own = whole.sel(network=name).isel(edge=whole.edge_network.values == at)
        assert [x for x in own.node_label.values if x] == alone.node.values.tolist()
        for variable in alone.data_vars.keys() - {"segment_cells"}:
            corner = tuple(map(slice, alone[variable].shape))
            np.testing.assert_array_equal(own[variable].values[corner], alone[variable], variable)
        for variable in {"node_rate", "coactivation"} & own.keys():
            assert own[variable].isel(node=slice(alone.sizes["node"], None)).isnull().all()


@both
@pytest.mark.parametrize("stored_edges", [0, 2**20])
def test_extending_merging_and_cutting_give_what_one_run_does(
    command, sizes, stored_edges, monkeypatch
):
    monkeypatch.setattr(networks, "MAX_STORED_EDGES", stored_edges)
    whole = command(cohort="subjects/*.csv", keep=[0.7, 1], **sizes, output="whole.nc")
    parts = [
        command(cohort=x, keep=[0.7, 1], **sizes, output=f"{at}.nc") for at, x in enumerate(NAMES)
    ]
    assert "network" not in xr.load_dataset(parts[0]).dims
    assert_same_numbers(analysis.merge(parts[::-1], "merged.nc"), whole)
    xr.load_dataset(whole).isel(network=[2, 0]).to_netcdf("cut.nc")
    assert_same_numbers(analysis.merge(["cut.nc", parts[1]], "mended.nc"), whole)
    command(network=NAMES[1], **sizes)
    command(extend=True, cohort=[NAMES[2], NAMES[0]], keep=0.7, quiet=True)
    assert_same_numbers("hpcghca.nc", whole)


def test_old_members_need_their_files_only_for_new_points_of_a_result_without_edges(monkeypatch):
    monkeypatch.setattr(networks, "MAX_STORED_EDGES", 0)
    hpcghca.run(cohort=NAMES[:2], **SMALL)
    shutil.copy(NAMES[2], NAMES[0])
    hpcghca.run(extend=True, cohort=NAMES[2])
    before = snapshot()
    with pytest.raises(InputError, match=r"subjects/s1\.csv has changed since the earlier work"):
        hpcghca.run(extend=True, p=0.3)
    with pytest.raises(InputError, match=r"network is subjects/s1\.csv .* here"):
        hpcghca.run(extend=True, cohort="subjects/*.csv")
    with pytest.raises(InputError, match="normalise is not set there and True here"):
        hpcghca.run(extend=True, cohort="ring:9", normalise=True)
    assert snapshot() == before


@both
def test_it_resumes_without_its_options_and_files(command, sizes, monkeypatch):
    command(cohort="subjects/*.csv", **sizes, output="unbroken.nc")
    with monkeypatch.context() as patch:
        patch.setattr(worker.Worker, "_stride", lambda *_: 500)
        for _ in range(9):
            with pytest.raises(hpcghca.Stopped):
                command(cohort="subjects/*.csv", **sizes, resume=True, max_time="0.000001s")
    shutil.rmtree("subjects")
    assert_same_numbers(command(resume=True), "unbroken.nc")


def test_stacks_and_objects_give_their_matrices_in_order():
    stack = np.array([matrix(8, seed) for seed in range(11)])
    np.save("a.npy", stack)
    np.savez_compressed(
        "a.npz", mean=stack.mean(axis=0), **{f"s{at}": x for at, x in enumerate(stack)}
    )
    cells = np.empty(len(stack), object)
    cells[:] = list(stack)
    scipy.io.savemat("a.mat", {"SC": stack.transpose(1, 2, 0), "FC": cells})
    given = [
        ({"cohort": stack}, "10"),
        ({"cohort": list(stack)}, "10"),
        ({"cohort": {f"=x{at}": x for at, x in enumerate(stack)}}, "=x10"),
        ({"cohort": "a.npy"}, "a.npy[10,:,:]"),
        ({"cohort": "a.npz", "sheet": "s*"}, "a.npz:s10"),
        ({"cohort": "a.mat", "sheet": "SC"}, "a.mat:SC(:,:,11)"),
        ({"cohort": "a.mat", "weights": "FC"}, "a.mat:FC{11}"),
    ]
    alone = [xr.load_dataset(hpcghca.run(network=x, **SMALL)).spike_count.item() for x in stack]
    for options, last in given:
        result = xr.load_dataset(hpcghca.run(**options, **SMALL))
        assert result.network.values[-1] == last
        assert result.spike_count.values.ravel().tolist() == alone
    hpcghca.run(extend=True, keep=0.5, quiet=True)  # which reads the members again
    assert "work: `--sheet 'SC(:,:,*)'`" in simulate("run --cohort a.mat -o b.nc", status=2).stderr
    assert "--cohort runs several" in simulate("run --network a.npy -o b.nc", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--cohort subjects/*", "--cohort subjects/s3.txt: "),
        ("--cohort subjects", "name its files, as in 'subjects/*'"),
        ("--cohort others/*.csv", "--cohort others/*.csv: no file fits it"),
        ("--cohort subjects/s1.csv subjects/s2.csv", "in quotes"),
        ("--cohort ring:9 --network ring:9", "give either network or cohort"),
        ("--cohort ring:9 --cohort ring:8,ring:2", "--cohort ring:2: "),
        ("--cohort ring:9 --keep lin:0:1:200 --realisations 51", "the limit is 10,000"),
    ],
)
def test_a_bad_member_stops_the_run_by_its_name(arguments, cause):
    Path("subjects/s3.txt").write_text("Scanned on Monday.\n")
    before = snapshot()
    (line,) = simulate(f"run {arguments}", status=2).stderr.splitlines()
    assert cause in line
    assert snapshot() == before


def test_a_rank_holds_the_network_that_it_runs_and_no_others(monkeypatch):
    monkeypatch.setattr(networks, "MAX_STORED_EDGES", 0)
    held, stride = [], worker.Worker._stride
    gc.collect()
    before = len(store._held)
    monkeypatch.setattr(
        worker.Worker, "_stride", lambda *x: held.append(len(store._held)) or stride(*x)
    )
    hpcghca.run(cohort=[f"random:{nodes}:4" for nodes in range(20, 60)], **SMALL)
    assert len(held) >= 40
    assert max(held) - before == 1


def test_the_analysis_and_all_plots_follow_the_members():
    hpcghca.run(cohort="subjects/*.csv", **RATES)
    hpcghca.run(network=NAMES[1], **RATES, output="alone.nc")
    for command in ("compare", "range", "spikes"):
        rows = [x for x in csv_rows(f"{command} hpcghca.nc") if x.pop("network") == NAMES[1]]
        assert rows == csv_rows(f"{command} alone.nc") != []
    for kind in (
        "response",
        "range",
        "transition",
        "activity",
        "raster",
        "coactivation",
        "clusters",
    ):
        chosen = "" if kind in ("response", "range") else "--stimulus 0.1 -p 0.4"
        analyse(f"plot hpcghca.nc --kind {kind} {chosen} -o {kind}.png")
    axes = analysis.plot("hpcghca.nc", kind="range", against="length", network="*s1*", p=0.1).axes[
        0
    ]
    assert axes.lines[0].get_xdata().tolist() == [12, 15]
    plan = simulate("run --cohort subjects/*.csv --cohort ring:9 --dry-run").stdout
    assert "network: ring:9 is read as" in plan
    assert "network: 1 more" in plan
