"""The analysis commands on real result files."""

import math
import shutil
from pathlib import Path

import netCDF4
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca_analysis.paper.claims import judge
from programs import ROOT, analyse, assert_same_numbers, csv_rows

SWEEP = {"length": 20_000, "p": [0, 1], "stimulus": "0,log:1e-4:1:13", "steps": 900, "replicas": 3}
SWEEP |= {"raster_cells": "0:60", "raster_steps": "0:40"}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return hpcghca.run(**SWEEP, output=tmp_path_factory.mktemp("stored") / "run.nc")


@pytest.fixture
def result(stored):
    return Path(shutil.copy(stored, "run.nc"))


def test_theory():
    (row,) = csv_rows("theory --states 3 -p 0.6 --stimulus 0.1 --cluster 2 --length 4")
    assert list(row) == ["states", "p", "q", "stimulus", "mean_field", "pair", "cluster", "exact"]
    assert float(row["pair"]) == analysis.theory(3, 0.6, 0.1).pair.item()
    assert "0.157819" in analyse("theory --states 3 -p 0.6 --stimulus 0.1").stdout


def test_compare(result):
    rows, raw = csv_rows("compare run.nc"), xr.load_dataset(result)
    assert len(rows) == raw.firing_rate.size
    for row in rows:
        point = raw.sel(p=float(row["p"]), stimulus=float(row["stimulus"]))
        assert float(row["firing_rate"]) == point.firing_rate.item()
        assert float(row["pair"]) == analysis.theory(3, point.p, point.stimulus).pair.item()
    assert {row["stationary_method"] for row in rows} >= {"mean", "extrapolated", "exact"}
    assert "power_law_drift at" in analyse("compare run.nc").stderr
    assert analysis.compare(raw.sel(p=1, length=20_000)).sizes["p"] == 1


def test_range(result):
    rows = {(row["source"], row["p"]): row for row in csv_rows("range run.nc")}
    simulated = rows["simulation", "0.0"]
    for name, exact in zip(
        ("delta_lambda_db", "delta_r_db"), analysis.uncoupled_range(3), strict=True
    ):
        assert abs(float(simulated[name]) - exact) < 4 * float(simulated[f"{name}_stderr"]) < 0.1
    assert rows["mean_field", "1.0"]["delta_lambda_db"] == "nan"
    assert "undefined" in analyse("range --states 3 -p 1").stdout


def test_range_says_what_is_not_bracketed(result):
    narrow = xr.load_dataset(result).sel(stimulus=slice(0.01, 0.3))
    notes = analysis.simulation_range(narrow).note.values.ravel().tolist()
    assert notes == [
        f"the sweep does not bracket {shares} of F_max; add {cure} stimuli with --extend"
        for shares, cure in (("90 %", "stronger"), ("10 % and 90 %", "weaker and stronger"))
    ]


@pytest.mark.parametrize("count", [5, 9, 25])
@pytest.mark.parametrize("p", [0.6, 1])
def test_the_ranges_error_covers_the_interpolation(count, p):
    curve = analysis.theory(3, p, [10 ** (-4 * k / (count - 1)) for k in range(count)][::-1])
    noiseless = xr.Dataset(
        {"stationary_rate": curve.pair, "stationary_rate_stderr": 0 * curve.pair}
    )
    found = analysis.simulation_range(noiseless.expand_dims(length=[10**9]))
    truth = analysis.theory_range(3, p).delta_lambda_db.sel(source="pair").item()
    assert abs(found.delta_lambda_db.item() - truth) < 2 * found.delta_lambda_db_stderr.item()


@pytest.mark.parametrize(
    ("options", "image", "signature"),
    [
        ("--cluster 3", "a.png", b"\x89PNG"),
        ("--axes linear", "a.PDF", b"%PDF"),
        ("--kind pair-error -p 1 --cluster 3,4", "a.svg", b"<?xml"),
        ("--kind activity -p 1 --axes semilog", "a.png", b"\x89PNG"),
        ("--kind raster --stimulus 0.00215443,0.01", "a.png", b"\x89PNG"),
    ],
)
def test_plot_writes_each_format(result, options, image, signature):
    assert analyse(f"plot run.nc -o {image} {options}").stderr == ""
    assert Path(image).read_bytes().startswith(signature)
    assert "exists" in analyse(f"plot run.nc -o {image} {options}", status=2).stderr


def test_plots_show_the_files_numbers(result):
    raw = xr.load_dataset(result).sel(p=1).squeeze()
    drawn = analysis.plot(result, p=1, axes="linear").axes[0].containers[0][0].get_ydata()
    assert list(drawn) == raw.stationary_rate.values.tolist()
    image = analysis.plot(result, kind="raster", p=1, stimulus=0.01).axes[0].images[0]
    assert (image.get_array() == raw.raster.sel(stimulus=0.01).values).all()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("plot run.nc -o a.jpg", "must end in"),
        ("plot run.nc -o a.png -p 0.5", "the file has no 0.5"),
        ("plot run.nc -o a.png --kind raster", "choose some with -p, --stimulus"),
        ("range run.nc -p 1", "not both"),
        ("theory --cluster 9", "limit is 10,000"),
        ("theory -p 0.5 --length 100", "limit is 10,000"),
        ("figures . -o out", "lacks linear.nc"),
    ],
)
def test_refusals(result, command, cause):
    assert cause in analyse(command, status=2).stderr
    assert list(Path().iterdir()) == [result]


@pytest.mark.parametrize(
    "command", ["compare {}", "range {}", "plot {} -o a.png", "merge {} -o a.nc"]
)
def test_bad_files(result, command):
    Path("cut.nc").write_bytes(result.read_bytes()[:-2000])
    Path("text.nc").write_text("p,F\n")
    xr.Dataset({"x": 1}).to_netcdf("foreign.nc")
    with netCDF4.Dataset(result, "a") as file:
        file.format_version = 99
    causes = {
        "missing.nc": "No such file",
        "cut.nc": "cut short",
        "text.nc": "not an hpcghca result",
        "foreign.nc": "not an hpcghca result",
        "run.nc": "newer format version 99",
    }
    for name, cause in causes.items():
        (line,) = analyse(command.format(name), status=2).stderr.splitlines()
        assert cause in line


def test_merge_gives_what_one_run_writes(result):
    parts = [{"p": 1}, {"p": 0, "first_replica": 1, "replicas": 2}, {"p": 0, "replicas": 1}]
    for number, part in enumerate(parts):
        hpcghca.run(**(SWEEP | part), output=f"{number}.nc")
    analyse("merge 0.nc 1.nc 2.nc -o merged.nc")
    assert_same_numbers("merged.nc", result)
    assert xr.load_dataset("merged.nc").settings == xr.load_dataset(result).settings
    assert "in no file" in analyse("merge 0.nc 1.nc -o holes.nc").stderr
    assert xr.load_dataset("holes.nc").firing_rate.sel(p=0).isnull().all()


def test_merge_takes_a_repeated_chain_once_unless_it_differs(result):
    hpcghca.run(**(SWEEP | {"p": 1, "stimulus": [0.01, 0.02]}), output="finer.nc")
    assert "3 chains are repeated" in analyse("merge run.nc finer.nc -o a.nc").stderr
    joint, old = xr.load_dataset("a.nc"), xr.load_dataset(result)
    xr.testing.assert_equal(joint.sel(stimulus=old.stimulus), old)
    with netCDF4.Dataset("finer.nc", "a") as file:
        file["bin_count"][0, 0, 0, 0, 0, -1] += 1
    assert "has other counts" in analyse("merge run.nc finer.nc -o b.nc", status=2).stderr


def test_the_ring_law_beside_the_other_theories(result):
    rows = csv_rows("theory -p 0.5,1 --stimulus 1e-12 --length 1e3")
    assert [row["exact"] for row in rows] == ["nan", "nan"]
    assert rows[0]["ring_law"] == "nan"
    assert float(rows[1]["ring_law"]) == pytest.approx(1e-9, rel=1e-6, abs=0)
    (row,) = csv_rows("theory -p 1 --stimulus 1e-5 --length 6")
    assert float(row["ring_law"]) == pytest.approx(float(row["exact"]), rel=1e-5)
    endless = analysis.ring_law([0, 1e-14], 3, math.inf)
    assert endless == pytest.approx([0, 2e-14**0.5], rel=1e-6, abs=0)
    table = analysis.compare(result).sel(length=20_000, states=3, stimulus=1e-4)
    assert math.isnan(table.ring_law.sel(p=0))
    assert table.ring_law.sel(p=1) == analysis.ring_law(1e-4, 3, 20_000)


@pytest.mark.parametrize(("length", "p", "name"), [(100, 1, "ring"), (5, 0.5, "exact")])
def test_a_short_chain_gets_residuals_against_its_own_theory(length, p, name):
    path = hpcghca.run(length=length, p=p, stimulus=[1e-7, 1e-5], precision="2%", quiet=True)
    _, endless, own = analysis.plot(path).axes
    assert name in own.get_ylabel()
    assert max(abs(own.containers[0][0].get_ydata())) < 4 * 2
    assert max(endless.containers[0][0].get_ydata()) < 0


@pytest.mark.parametrize("change", [{"steps": 30}, {"seed": 2}, {"q": 0.5}, {"boundary": "open"}])
def test_merge_refuses_conflicts(change):
    hpcghca.run(length=10, steps=60, output="a.nc")
    hpcghca.run(**({"length": 20, "steps": 60} | change), output="b.nc")
    assert f"{next(iter(change))} is" in analyse("merge a.nc b.nc -o c.nc", status=2).stderr


@pytest.mark.parametrize(
    ("measured", "verdict"),
    [
        ((1, 0.01), "agrees"),
        ((1.2, 0.01), "disagrees"),
        ((1, 0.5), "undecided"),
        ((1.11, 0.01), "undecided"),
        ((1, math.nan), "undecided"),
    ],
)
def test_verdicts(measured, verdict):
    assert judge("", "", measured, 0.9, 1.1).verdict == verdict


def test_the_papers_figures_at_small_size():
    for run_file in (ROOT / "jobs" / "paper").glob("*.toml"):
        steps = 6000 if run_file.stem == "many_states" else 1500  # its cycle alone takes 100
        hpcghca.run(run_file, steps=steps, replicas=1, output=f"{run_file.stem}.nc", quiet=True)
    shutil.copy(ROOT / "docs" / "synthetic_responses.csv", "data.csv")
    rows = csv_rows("figures . -o out --data data.csv --image-format svg")
    assert len(list(Path("out").glob("figure?_*.svg"))) == 8
    assert "synthetic coupled" in Path("out/figure8_retina.svg").read_text()
    verdicts = {row["claim"]: row["verdict"] for row in rows}
    assert verdicts["uncoupled cells span 19 dB at large n"] == "agrees"
    assert verdicts["it underestimates F for 0<p<1"] == "disagrees"
    assert len(Path("out/claims.csv").read_text().splitlines()) == len(rows) + 1
