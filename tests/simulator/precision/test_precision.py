"""--precision: its targets, its honesty, and one answer for one seed."""

import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import hpcghca
import hpcghca_analysis as analysis
from coverage_study import GROUPS, deviation
from hpcghca.experiments.rates import rounds
from hpcghca.precision.frozen import plan
from hpcghca.running import worker
from hpcghca.statistics.cautions import Caution
from programs import analyse, assert_same_numbers, csv_rows, execute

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
    np.testing.assert_allclose(result.firing_rate, mean, rtol=1e-14)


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


def test_stops_in_every_round_change_nothing(monkeypatch):
    options = {"p": 0.9, "stimulus": [1e-8, 1e-7], "precision": "0.3%", "replicas": 2}
    hpcghca.run(**options, output="unbroken.nc")
    monkeypatch.setattr(
        worker.Worker, "_stride", lambda _, replica, left: replica.task.total_steps // 2 + 1
    )
    for stops in range(100):
        try:
            hpcghca.run(**options, resume=True, max_time="0.000001s", quiet=True)
            break
        except hpcghca.Stopped:
            if stops < 7:  # only pilots and one replica have ended
                assert not xr.load_dataset("hpcghca.partial.nc").finished.any()
    assert stops >= 15
    assert_same_numbers("hpcghca.nc", "unbroken.nc")


def test_ranks_and_engines_change_nothing(curve):
    options = [f"--{name.replace('_', '-')}={x}" for name, x in CURVE.items()]
    execute(["hpcghca", "run", *(x.replace("[", "").replace("]", "") for x in options)], ranks=3)
    assert_same_numbers("hpcghca.nc", curve)


def test_replicas_from_several_jobs_can_be_pooled():
    options = {"p": 0.5, "stimulus": 0.01, "precision": "0.2%"}
    parts = [hpcghca.run(**options, first_replica=at, output=f"{at}.nc") for at in (0, 1)]
    assert xr.load_dataset(analysis.merge(parts, "both.nc")).finished.all()
    other = hpcghca.run(**options, first_replica=2, replicas=9)
    with pytest.raises(hpcghca.InputError, match=r"other cells or steps.*--extend"):
        analysis.merge([*parts, other], "all.nc")


def test_a_miss_is_run_again_and_else_gets_a_caution(monkeypatch):
    options = {"p": 0.5, "stimulus": 0.01, "precision": "0.2%", "overwrite": True}
    monkeypatch.setattr(plan, "BLIND_AIM", 3)
    monkeypatch.setattr(plan, "WORTHWHILE_PILOT", 0)
    assert not xr.load_dataset(hpcghca.run(**options)).cautions.any()
    monkeypatch.setattr(rounds, "LAST_ROUND", 1)
    assert xr.load_dataset(hpcghca.run(**options)).cautions.item() == Caution.IMPRECISE


def test_a_point_out_of_reach_is_refused_at_the_start():
    command = "hpcghca run --length 10 -p 1 --stimulus 1e-15,0.1 --precision 1%"
    for flag in ("", "--dry-run"):
        (line,) = execute(f"{command} {flag}", status=2).stderr.splitlines()
        assert "stimulus=1e-15 cannot reach 0.01" in line
    assert not list(Path().iterdir())


def test_absurd_targets_are_refused_too():
    with pytest.raises(hpcghca.InputError, match="cannot reach"):
        hpcghca.dry_run(p=0.5, stimulus=1e-300, precision=1e-8)


def test_a_tenth_of_the_error_is_forecast_at_100_to_200_times_the_stimuli():
    options = {"p": 1, "stimulus": 1e-8, "engine": "events"}
    coarse, fine = (hpcghca.dry_run(**options, precision=x)["stimuli"] for x in (1e-3, 1e-4))
    assert 100 < fine / coarse < 200


def test_errors_cover_the_truths():
    cases = [case for group in GROUPS.values() for case in group()[::3]]
    cases = [case._replace(precision=2 * case.precision) for case in cases]
    scores = np.array([deviation(case, seed)[0] for seed, case in enumerate(cases)])
    assert len(scores) > 30
    assert abs(scores.mean()) < stats.norm.isf(0.5e-3) / len(scores) ** 0.5
    assert 0.5e-3 < stats.chi2.cdf((scores**2).sum(), len(scores)) < 1 - 0.5e-3
