"""An axis that was once a single value: --recovery."""

import numpy as np
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.running import worker
from programs import analyse, assert_same_numbers, csv_rows, simulate

pytestmark = pytest.mark.quick
NETWORK = {"network": "random:200:6", "p": [0.1, 0.3], "quiet": True}
RATES = {"stimulus": "log:1e-3:1:6", "steps": 300, "clusters": True, "raster_steps": "0:9"}
EXPERIMENTS = [(hpcghca.run, RATES), (hpcghca.avalanches, {"trials": 200, "max_steps": 64})]
both = pytest.mark.parametrize(("command", "sizes"), EXPERIMENTS, ids=["run", "avalanches"])


@both
def test_each_value_gives_what_it_gives_alone_and_they_merge_and_extend(command, sizes):
    whole = xr.load_dataset(command(**NETWORK, **sizes, recovery=[0.2, 0.5, 1], output="whole.nc"))
    for value in (0.2, 0.5, 1):
        alone = xr.load_dataset(command(**NETWORK, **sizes, recovery=value, output=f"{value}.nc"))
        assert alone.recovery == value
        assert "recovery" not in alone.dims
        xr.testing.assert_equal(whole.sel(recovery=value, drop=True), alone)
    assert_same_numbers(analysis.merge(["1.nc", "0.2.nc", "0.5.nc"], "merged.nc"), "whole.nc")
    whole.sel(recovery=0.5).to_netcdf("cut.nc")
    assert_same_numbers(analysis.merge(["cut.nc"], "part.nc"), "0.5.nc")
    command(output="0.5.nc", extend=True, recovery=1)
    assert_same_numbers(command(output="0.5.nc", extend=True, recovery=0.2), "whole.nc")


@both
def test_it_resumes(command, sizes, monkeypatch):
    options = NETWORK | sizes | {"recovery": "0.2,0.5"}
    command(**options, output="unbroken.nc")
    with monkeypatch.context() as patch:
        patch.setattr(worker.Worker, "_stride", lambda *_: 1000)
        for _ in range(9):
            with pytest.raises(hpcghca.Stopped):
                command(**options, resume=True, max_time="0.000001s")
    with pytest.raises(hpcghca.InputError, match=r"recovery is 0.2,0.5 there and 0.2 here"):
        command(**options | {"recovery": 0.2}, resume=True)
    assert_same_numbers(command(resume=True), "unbroken.nc")


def test_a_repeated_flag_joins_its_values():
    simulate("run --network ring:9 -p 1 --stimulus 0.1 --recovery 0.2 --recovery 0.5")
    assert xr.load_dataset("hpcghca.nc").recovery.values.tolist() == [0.2, 0.5]


def test_the_analysis_follows_it():
    whole = xr.load_dataset(hpcghca.run(**NETWORK, **RATES, recovery=[0.2, 1]))
    hpcghca.run(**NETWORK, **RATES, recovery=0.2, output="alone.nc")
    for command in ("compare", "range"):
        rows = [x for x in csv_rows(f"{command} hpcghca.nc") if x.pop("recovery") == "0.2"]
        assert rows == csv_rows(f"{command} alone.nc") != []
    axes = analysis.plot("hpcghca.nc", recovery=0.2, p=0.3).axes[0]
    (drawn,) = axes.containers
    rates = whole.stationary_rate.sel(recovery=0.2, p=0.3).squeeze()
    np.testing.assert_array_equal(drawn[0].get_ydata(), rates)
    assert "recovery}=0.2" in axes.get_title()
    for kind in ("transition", "activity", "raster"):
        analyse(f"plot hpcghca.nc --kind {kind} --recovery 1 --stimulus 1 -o {kind}.png")
    assert list(analysis.spikes("hpcghca.nc", p=0.3, stimulus=1)) == ["recovery", "cell", "step"]
    for file in ("hpcghca.nc", "alone.nc"):
        refusal = analyse(f"plot {file} --recovery 0.7 -o a.png", status=2).stderr
        assert "--recovery: the file has no 0.7" in refusal
