"""What later versions keep: stored results and checkpoints."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.checkpoints.manifest import Checkpoint, checksum
from hpcghca.statistics import cautions
from programs import DATA, analyse, assert_same_numbers

STORED = DATA / "format1"


def counts(path):
    result = analysis.open_result(path)
    of_networks = [
        x for x in result.data_vars if x.startswith(("bin_", "node_count", "pair_", "trace"))
    ]
    return result[["spike_count", "segment_count", *{"raster"} & result.keys(), *of_networks]]


def test_a_format_1_result_opens_whole():
    plain = xr.load_dataset(STORED / "finished.nc")
    xr.testing.assert_identical(analysis.open_result(STORED / "finished.nc"), plain)
    rewritten = analysis.merge([STORED / "finished.nc"], "a.nc")
    xr.testing.assert_equal(counts(rewritten), counts(STORED / "finished.nc"))


@pytest.mark.parametrize("resumed", [False, True])
def test_stream_1_and_a_format_1_checkpoint_give_the_stored_counts(resumed, capsys):
    if resumed:
        shutil.copytree(STORED / "checkpoint", "run.nc.checkpoint/000001")
    path = hpcghca.run(STORED / "run.toml", output="run.nc", resume=True)
    assert ("resuming from" in capsys.readouterr().err) == resumed
    xr.testing.assert_equal(counts(path), counts(STORED / "finished.nc"))


@pytest.mark.parametrize(
    ("name", "engine"),
    [
        ("format2/plain", "packed"),
        ("format2/plain", "events"),
        ("format3/chain", "auto"),
        ("format3/cube", "auto"),
        ("format4/waves", "packed"),
        ("format4/waves", "events"),
        ("format5/threshold", "auto"),
        ("format5/transmission", "auto"),
        ("format7/clusters", "auto"),
        ("format8/starts", "auto"),
        ("format9/cohort", "auto"),
    ],
)
def test_later_formats_and_streams_give_the_stored_counts(name, engine, capsys):
    stored = DATA / name
    plain = xr.load_dataset(f"{stored}.nc")
    assert name.startswith(f"format{plain.format_version}")
    xr.testing.assert_identical(analysis.open_result(f"{stored}.nc"), plain)
    xr.testing.assert_equal(counts(analysis.merge([f"{stored}.nc"], "a.nc")), counts(plain))
    shutil.copytree(stored, "run.nc.checkpoint/000001")
    path = hpcghca.run(f"{stored}.toml", output="run.nc", resume=True, engine=engine)
    assert "resuming from" in capsys.readouterr().err
    xr.testing.assert_equal(counts(path), counts(plain))
    xr.testing.assert_allclose(xr.load_dataset(path).segment_slope, plain.segment_slope, rtol=1e-7)
    xr.testing.assert_equal(counts(hpcghca.run(f"{stored}.toml", engine=engine)), counts(plain))


@pytest.mark.parametrize(
    "name", ["format6/square", "format6/network", "format7/spread", "format9/spread"]
)
def test_stored_avalanches_open_and_a_trial_under_way_resumes(name, capsys):
    stored = DATA / name
    xr.testing.assert_identical(
        analysis.open_result(f"{stored}.nc"), xr.load_dataset(f"{stored}.nc")
    )
    old = xr.load_dataset(f"{stored}.nc").rename(mean_size="mean_size_so_far")
    old = old.drop_vars("mean_size_stderr")
    merged = xr.load_dataset(analysis.merge([f"{stored}.nc"], "a.nc"))
    xr.testing.assert_equal(merged.drop_vars(merged.keys() - old.keys()), old)
    shutil.copytree(stored, "run.nc.checkpoint/000001")
    assert_same_numbers(hpcghca.avalanches(output="run.nc", resume=True), "a.nc")
    assert "resuming from" in capsys.readouterr().err
    assert_same_numbers(hpcghca.avalanches(f"{stored}.toml"), "a.nc")


def test_the_counts_of_clusters_resume_or_are_said_to_be_missing(capsys):
    for name in ("format7/clusters", "format5/threshold"):
        shutil.copytree(DATA / name, "run.nc.checkpoint/000001")
        path = hpcghca.run(f"{DATA / name}.toml", output="run.nc", resume=True, overwrite=True)
        resumed, said = xr.load_dataset(path), capsys.readouterr().err
        assert ("cluster_count is nan" in said) == name.startswith("format5")
        if name.startswith("format7"):
            stored = xr.load_dataset(f"{DATA / name}.nc")
            xr.testing.assert_equal(resumed.cluster_count, stored.cluster_count)
    assert resumed.cluster_count.sel(threshold=3).isnull().all()
    assert resumed.cluster_count.sel(threshold=70).notnull().all()
    anew = hpcghca.run(DATA / "format5/threshold.toml", output="anew.nc")
    with pytest.warns(UserWarning, match="repeated"):
        assert_same_numbers(analysis.merge([DATA / "format5/threshold.nc", anew], "both.nc"), anew)


def test_retired_cautions_keep_their_names_and_their_cure():
    assert cautions.names(4 | 1024 | 4096) == "few_stimuli replicas_disagree rare_switches"
    old = xr.load_dataset(STORED / "finished.nc")
    old.assign(cautions=old.cautions * 0 + 4).to_netcdf("old.nc")
    assert "few_stimuli at" in (said := analyse("compare old.nc").stderr)
    assert "`hpcghca run --extend --precision 1% -o old.nc`" in said


@pytest.mark.parametrize(
    ("name", "are_pilots"),
    [
        *((name, x) for name in ("format2/precise", "format3/square") for x in (False, True)),
        *((f"format10/{name}", False) for name in ("network", "square")),
    ],
)
def test_a_run_that_was_stopped_on_its_way_to_a_precision_resumes(name, are_pilots, capsys):
    stored = DATA / name
    plain = xr.load_dataset(f"{stored}.nc")
    xr.testing.assert_identical(analysis.open_result(f"{stored}.nc"), plain)
    merged = xr.load_dataset(analysis.merge([f"{stored}.nc"], "a.nc"))
    xr.testing.assert_equal(counts(merged)[[*counts(plain)]], counts(plain))
    np.testing.assert_allclose(merged.stationary_rate, plain.stationary_rate, rtol=1e-7)
    shutil.copytree(stored, folder := Path("run.nc.checkpoint/000001"))
    if are_pilots:
        arrays = dict(np.load(folder / "finished.npz"))
        np.savez(folder / "finished.npz", **arrays | {"sizing_round": 0 * arrays["sizing_round"]})
        manifest = Checkpoint.read(folder)
        manifest.checksums["finished.npz"] = checksum(folder / "finished.npz")
        del manifest.checksums["manifest"]
        manifest.write_manifest()
    resumed = xr.load_dataset(hpcghca.run(output="run.nc", resume=True))
    assert "resuming from" in capsys.readouterr().err
    is_precise = resumed.firing_rate_stderr <= plain.precision * resumed.firing_rate
    assert (is_precise | (resumed.cautions & cautions.Caution.BISTABLE > 0)).all()
    error = np.hypot(resumed.firing_rate_stderr, plain.stationary_rate_stderr)
    assert (abs(resumed.firing_rate - plain.stationary_rate) <= 4 * error).all()
    if name.startswith("format10"):
        xr.testing.assert_equal(counts(resumed), counts(plain))
    elif are_pilots:
        assert_same_numbers("run.nc", hpcghca.run(f"{stored}.toml"))
    else:  # the point under way has gone on from its cells, unless it needed more
        is_kept = resumed.measured_steps == plain.measured_steps
        assert is_kept.any()
        assert (resumed.bin_count == plain.bin_count).where(is_kept, True).all()


def test_a_format_1_result_can_be_extended():
    shutil.copy(STORED / "finished.nc", "run.nc")
    extended = counts(hpcghca.run(output="run.nc", extend=True, replicas=3))
    xr.testing.assert_equal(extended.sel(replica=[0, 1]), counts(STORED / "finished.nc"))
