"""Runs without --steps: their targets, their honesty, and one answer for one seed."""

import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import hpcghca
import hpcghca_analysis as analysis
from coverage_study import GROUPS, deviation
from hpcghca.estimates.cautions import Caution
from hpcghca.experiments.rates import lengths
from hpcghca.experiments.rates.agenda import Replica
from hpcghca.running import worker
from programs import (
    ROOT,
    TARGETS,
    analyse,
    assert_same_numbers,
    csv_rows,
    execute,
    reference,
    simulate,
    snapshot,
)
from rehearsal import chosen_tasks

CURVE = {"p": [0, 1], "stimulus": [0, 1e-10, 1e-3, 0.01, 0.3, 0.9, 1], "precision": "0.7%"}
CURVE |= {"raster_cells": "0:20", "raster_steps": "0:70"}


@pytest.fixture(scope="module")
def curve(tmp_path_factory):
    return hpcghca.run(**CURVE, output=tmp_path_factory.mktemp("curve") / "curve.nc")


def test_every_point_meets_its_target_with_sizes_of_its_own(curve):
    result = xr.load_dataset(curve)
    assert (result.stationary_rate_stderr <= 0.007 * result.stationary_rate).all()
    assert not result.cautions.any()
    assert result.length.values.tolist() == [math.inf]
    assert (result.segment_cells.sum("segment") == result.cells).all()
    assert (result.raster >= 0).all()
    mean = result.spike_count.sum("replica") / result.cells / result.measured_steps
    is_mean = (result.extrapolated == 0).values
    assert 0 < is_mean.sum() < is_mean.size
    np.testing.assert_allclose(result.firing_rate.values[is_mean], mean.values[is_mean], rtol=1e-14)
    np.testing.assert_array_equal(result.firing_rate, result.stationary_rate)
    np.testing.assert_array_equal(result.firing_rate_stderr, result.stationary_rate_stderr)


def test_a_plain_run_of_the_same_sizes_gives_the_same_counts(curve):
    point = xr.load_dataset(curve).sel(p=1, stimulus=1e-3).squeeze()
    sizes = {"length": point.cells, "burn_in": point.burn_in, "steps": point.measured_steps}
    plain = hpcghca.run(p=1, stimulus=1e-3, **{name: x.item() for name, x in sizes.items()})
    assert (xr.load_dataset(plain).bin_count.squeeze().values == point.bin_count.values).all()


def test_the_analysis_reads_it(curve):
    rows = csv_rows(f"compare {curve}")
    assert {row["length"] for row in rows} == {"inf"}
    assert float(csv_rows(f"range {curve}")[0]["delta_lambda_db"]) == pytest.approx(13.2, abs=0.1)
    for options in ("--length auto", "--kind activity -p 1", "--kind raster -p 1"):
        assert analyse(f"plot {curve} -o a.png --overwrite {options}").stderr == ""
    assert_same_numbers(analysis.merge([curve], "merged.nc"), curve)


def load(path="hpcghca.nc"):
    return xr.load_dataset(path).squeeze()


def assert_right(point, truth, its_error=0):
    assert (
        abs(point.firing_rate - truth) <= 4 * np.hypot(point.firing_rate_stderr, its_error)
    ).all()


def test_the_bare_run_prints_one_right_rate_for_each_point_and_no_warning():
    done = execute("hpcghca run", ranks=2)
    assert "warning" not in done.stderr
    assert [x for x in done.stdout.splitlines()[0].split() if "rate" in x] == ["firing_rate"]
    result = load()
    assert (result.firing_rate_stderr <= 0.01 * result.firing_rate).all()
    assert_right(result.sel(p=0), analysis.uncoupled(result.stimulus, 3) + 1e-17, 1e-16)
    for row in (x for x in reference("long_chains") if x["states"] == 3 and x["p"] != 0.9):
        assert_right(result.sel(p=row["p"], stimulus=row["stimulus"]), row["firing_rate"])
    assert_same_numbers("hpcghca.nc", hpcghca.run(precision="1%", output="asked.nc"))


@pytest.mark.parametrize("start", ["rest", "active"])
def test_weak_stimuli_give_the_ring_law(start):
    stimuli = "log:1e-10:1e-5:6" if start == "rest" else 1e-5
    result = load(hpcghca.run(p=1, stimulus=stimuli, start=start))
    assert not result.cautions.any()
    assert_right(result, analysis.ring_law(result.stimulus, 3, math.inf))


GROWING = {  # each needs several lengths
    "lattice": {"dimensions": 2, "length": 40, "p": [0.39, 0.41], "stimulus": 1e-4},
    "network": {"network": "random:300:6", "p": [0.15, 0.17], "stimulus": 1e-3, "clusters": True}
    | {"trace": True, "trace_steps": 100, "raster_steps": "0:20"},
    "ring": {"length": 30, "p": [0.995, 0.999], "stimulus": 1e-4},
}


@pytest.fixture
def short_beginnings(monkeypatch):
    monkeypatch.setattr(lengths, "FIRST_SECONDS", 0)
    monkeypatch.setattr(lengths, "NOISE_AIM", 5)


@pytest.mark.parametrize("name", GROWING)
def test_stops_amid_the_doublings_change_nothing(name, short_beginnings, monkeypatch):
    options, begun, begin = GROWING[name] | {"replicas": 2}, set(), Replica.__init__
    options |= {"precision": "3%"} if name == "network" else {}  # whose batches pause it too

    def watched(self, number, burn_in, task, site):
        begun.add((task.point, burn_in))
        begin(self, number, burn_in, task, site)

    hpcghca.run(**options, output="unbroken.nc")
    monkeypatch.setattr(Replica, "__init__", watched)
    monkeypatch.setattr(
        worker.Worker, "_stride", lambda _, replica, left: replica.task.total_steps // 2 + 1
    )
    for _ in range(300):
        try:
            hpcghca.run(**options, resume=True, max_time="0.000001s", quiet=True)
            break
        except hpcghca.Stopped:
            shown, whole = load("hpcghca.partial.nc"), load("unbroken.nc")
            is_shown = shown.finished.any("replica")
            assert (shown.measured_steps == whole.measured_steps)[is_shown].all()
    assert len(begun) >= 4
    assert_same_numbers("hpcghca.nc", "unbroken.nc")


@pytest.mark.parametrize("name", GROWING)
def test_a_doubled_run_has_the_shorter_one_as_its_burn_in(name):
    short, long = (
        load(hpcghca.run(**GROWING[name], burn_in=x, steps=x, output=f"{x}.nc"))
        for x in (2560, 5120)
    )
    folded = short.bin_count.values.reshape(2, 64, 2).sum(axis=-1)
    assert folded.any()
    np.testing.assert_array_equal(folded, long.bin_count[:, :64])


def test_ranks_and_engines_change_nothing(curve):
    options = [f"--{name.replace('_', '-')}={x}" for name, x in CURVE.items()]
    execute(["hpcghca", "run", *(x.replace("[", "").replace("]", "") for x in options)], ranks=3)
    assert_same_numbers("hpcghca.nc", curve)


@pytest.mark.parametrize(
    "system",
    [
        "--dimensions 2 --length 40 -p 0.39,0.41 --stimulus 1e-4,0.1 --replicas 2",
        "--network random:300:30 --weights exponential --threshold 4.2,4.7 --recovery 0.3 "
        "--stimulus 1e-3",
    ],
)
def test_the_same_file_on_any_ranks(system):
    simulate(f"run {system} -o 1.nc")
    for ranks in (2, 3, 7):
        execute(f"hpcghca run {system} -o {ranks}.nc", ranks=ranks)
        assert_same_numbers("1.nc", f"{ranks}.nc")


@pytest.mark.parametrize(
    "options",
    [{"p": [0.5, 1], "stimulus": [1e-5, 0.01]}, GROWING["network"] | {"coactivation": True}],
)
def test_the_jobs_of_an_array_are_pooled_whatever_their_lengths(options):
    jobs = [{"precision": "0.4%"}, {"first_replica": 1}, {"first_replica": 2, "replicas": 3}]
    paths = [hpcghca.run(**options, **x, output=f"{at}.nc") for at, x in enumerate(jobs)]
    parts, whole = [*map(xr.load_dataset, paths)], xr.load_dataset(analysis.merge(paths, "all.nc"))
    assert whole.finished.all()
    assert not whole.cautions.any()
    assert (whole.replica_steps.max("replica") > whole.measured_steps).any()
    xr.testing.assert_equal(whole.bin_count, xr.concat([x.bin_count for x in parts], "replica"))
    for name in {"firing_rate", "node_rate", "activity_std", "coactivation"} & {*whole}:
        error = np.hypot(whole[f"{name}_stderr"], parts[0][f"{name}_stderr"])
        assert ((whole[name] - parts[0][name]) ** 2 / error**2).mean() < 4, name
        assert whole[f"{name}_stderr"].mean() < parts[1][f"{name}_stderr"].mean()
    rates = whole.spike_count / whole.replica_cells / whole.replica_steps
    xr.testing.assert_allclose(rates.mean("replica").isel(p=0), whole.firing_rate.isel(p=0))
    assert len(csv_rows("compare all.nc")) == whole.firing_rate.size
    assert_same_numbers(analysis.merge(["all.nc"], "again.nc"), "all.nc")


def test_the_cap_leaves_an_honest_error_or_no_rate_and_its_advice_cures_both(monkeypatch):
    monkeypatch.setattr(lengths, "LAST_RUN_SECONDS", 0.002)
    command = "run --dimensions 2 --length 64 -p 0.2 --stimulus 1e-18,1e-4,0.1 -o a'b.nc"
    lines = [x for x in simulate(command).stderr.splitlines() if x.startswith("warning")]
    before = load("a'b.nc")
    assert before.cautions.values.tolist() == [Caution.NO_ERROR, Caution.IMPRECISE, 0]
    assert before.firing_rate.isnull().values.tolist() == [True, False, False]
    assert before.stationary_rate.isnull().values.tolist() == [True, False, False]
    (cure,) = {re.search("`hpcghca (.*)`", line)[1] for line in lines}
    before.drop_isel(stimulus=0).to_netcdf("some.nc")  # that point is out of reach
    analysis.merge(["some.nc"], "a'b.nc", overwrite=True)
    assert "warning" not in simulate(shlex.split(cure)).stderr
    after = load("a'b.nc")
    assert not after.cautions.any()
    assert_right(before.sel(stimulus=1e-4), after.firing_rate[0], after.firing_rate_stderr[0])
    xr.testing.assert_equal(after.bin_count[1], before.bin_count[2])


def test_a_large_system_has_a_higher_cap_and_an_absurd_point_ends(monkeypatch):
    def steps(**options):
        return chosen_tasks(1, **options)[0].total_steps

    large = {"length": 1e10, "p": 1, "stimulus": 1e-3}
    assert steps(**large) == steps(**large, precision="1%")
    assert steps(dimensions=2, p=0.2, stimulus=1e-300) == 128
    monkeypatch.setattr(lengths, "LAST_RUN_SECONDS", 0.1)
    assert math.isnan(load(hpcghca.run(p=1, stimulus=1e-300)).firing_rate)


@pytest.mark.parametrize(
    "system",
    [{"length": 1e4, "p": 0.5}, {"network": "random:300:6", "p": 0.1, "trace": True}],
)
def test_a_result_of_given_steps_runs_on_only_where_it_misses_a_precision(system):
    before = load(hpcghca.run(**system, stimulus=[1e-6, 1e-3, 0.3], steps=500))
    with pytest.raises(hpcghca.Stopped):
        hpcghca.run(extend=True, precision="0.5%", max_time="0.000001s")
    after = load(hpcghca.run(extend=True))
    assert (after.firing_rate_stderr <= 0.005 * after.firing_rate).all()
    assert (after.measured_steps > 500).values.tolist() == [True, True, False]
    xr.testing.assert_equal(after.bin_count[2], before.bin_count[2])
    assert after.sizes == before.sizes
    files = snapshot()
    hpcghca.run(extend=True, precision="0.5%")
    assert snapshot() == files


def test_a_trace_holds_the_first_measured_steps():
    system = {"network": "random:300:6", "p": 0.1, "stimulus": 1e-3, "trace": True}
    result = load(hpcghca.run(**system))
    assert result.sizes["step"] == 3000 < result.measured_steps
    plain = load(hpcghca.run(**system, burn_in=result.burn_in.item(), steps=3000, overwrite=True))
    xr.testing.assert_equal(result.trace, plain.trace)
    assert plain.trace.sum() == plain.spike_count


def test_a_bistable_point_keeps_the_rate_of_its_start():
    steep = {"weights": "exponential", "recovery": 0.3, "stimulus": 1e-3, "threshold": 4.8}
    result = load(hpcghca.run(network="small-world:5000:40:0.6", start="rest,saturated", **steep))
    assert (result.cautions == Caution.BISTABLE).all()
    for row in (x for x in reference("steep_transitions") if x["threshold"] == 4.8):
        assert_right(result.sel(start=row["start"]), row["firing_rate"], row["firing_rate_stderr"])


@pytest.mark.parametrize("precision", [{}, {"precision": "1%"}])
def test_a_quiet_network_that_may_ignite_is_not_run_for_ever(precision):
    system = {"network": "regular:200:30", "weights": "uniform", "threshold": 3, "recovery": 0.5}
    result = load(hpcghca.run(**system, stimulus=1e-5, **precision))
    assert result.cautions & Caution.BISTABLE
    assert result.measured_steps < 5e7  # it would ignite after about 1e9


def test_replicas_that_keep_unlike_patterns_end_with_their_scatter():
    system = {"network": "random:2192:2", "start": "0.014:0.12", "states": 4, "p": 1}
    result = load(hpcghca.run(**system, stimulus=0.0014, replicas=21, precision="0.7%"))
    assert result.cautions == Caution.BISTABLE | Caution.IMPRECISE
    scatter = (result.spike_count / result.cells / result.measured_steps).std() / math.sqrt(20)
    assert 0.9 < result.firing_rate_stderr / scatter < 1.5


def test_a_network_in_which_nothing_is_random_ends_with_the_rate_of_its_start():
    frozen = {"network": "random:100:6", "threshold": 0.5, "stimulus": 0, "start": "saturated"}
    result = load(hpcghca.run(**frozen, precision="1%"))
    assert result.cautions & Caution.BISTABLE
    assert result.firing_rate == pytest.approx(1 / 3, rel=0.05)


def test_no_length_depends_on_the_cpu():
    code = """if True:
        from rehearsal import chosen_tasks
        grids = [{"dimensions": x, "length": [30, 200]} for x in (1, 2, 3)]
        for system in (*grids, {"network": "random:300:30"}):
            tasks = chosen_tasks(1, **system, p=[0.1, 0.5], stimulus=[1e-5, 1e-3, 0.1])
            print(sorted(x.total_steps for x in tasks))
    """
    targets = ({}, *TARGETS.values())
    printed = [
        execute(["python", "-c", code], PYTHONPATH=str(ROOT / "tests"), **x) for x in targets
    ]
    assert len({x.stdout for x in printed}) == 1


def test_a_point_out_of_reach_is_refused_at_the_start():
    command = "hpcghca run --length 10 -p 1 --stimulus 1e-15,0.1 --precision 1%"
    for flag in ("", "--dry-run"):
        (line,) = execute(f"{command} {flag}", status=2).stderr.splitlines()
        assert "stimulus=1e-15 cannot reach 0.01" in line
    assert not list(Path().iterdir())


def test_a_loose_target_is_met_where_waves_fail_long_before_they_meet():
    result = load(hpcghca.run(p=[0, 0.5], stimulus=1e-7, precision="20%"))
    assert_right(result, (1 + result.p) / (1 - result.p) * 1e-7)


def test_absurd_targets_are_refused_too():
    with pytest.raises(hpcghca.InputError, match="cannot reach"):
        hpcghca.dry_run(p=0.5, stimulus=1e-300, precision=1e-8)


def test_a_tenth_of_the_error_is_forecast_at_100_to_300_times_the_stimuli():
    options = {"p": 1, "stimulus": 1e-8, "engine": "events"}
    coarse, fine = (hpcghca.dry_run(**options, precision=x)["stimuli"] for x in (1e-3, 1e-4))
    assert 100 < fine / coarse < 300


def test_errors_cover_the_truths():
    cases = [case for group in GROUPS.values() for case in group()[::3]]
    cases = [case._replace(precision=2 * case.precision) for case in cases]
    scores = np.array([deviation(case, seed)[0] for seed, case in enumerate(cases)])
    assert len(scores) > 30
    assert abs(scores.mean()) < stats.norm.isf(0.5e-3) / len(scores) ** 0.5
    assert 0.5e-3 < stats.chi2.cdf((scores**2).sum(), len(scores)) < 1 - 0.5e-3
