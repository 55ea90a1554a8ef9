"""What later versions keep: stored results and checkpoints."""

import hashlib
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from chains import all_states, make_block
from hpcghca.estimates import cautions
from hpcghca.model.bins import bin_edges
from hpcghca.model.chain import CHAIN
from hpcghca.model.draws import STREAM_VERSION
from hpcghca.storage.checkpoint import Checkpoint, checksum
from hpcghca.upgrade import FORMAT_VERSION
from programs import DATA, analyse, assert_same_numbers

STORED = DATA / "format1"
SAMPLES = sorted(manifest.parent for manifest in DATA.glob("format*/*/manifest"))


def counts(path):
    result = analysis.open_result(path)
    of_networks = [
        x for x in result.data_vars if x.startswith(("bin_", "node_count", "pair_", "trace"))
    ]
    return result[["spike_count", "segment_count", *{"raster"} & result.keys(), *of_networks]]


def streams(result):
    return set(np.ravel(result.stream_version).tolist())


def assert_rates_agree(found, stored):
    """By the scatter of the time bins, with a factor of 3 for their correlations."""
    rates = [x.activity.isel(time_bin=slice(64, None)) for x in (found, stored)]
    error = 3 * np.hypot(*(x.std("time_bin") / np.sqrt(x.count("time_bin")) for x in rates))
    assert (abs(found.firing_rate - stored.firing_rate) <= 4 * error).all()


def assert_steps_resume(stored, result, capsys):
    """The checkpoint keeps its counts, and goes on with the present stream."""
    plain, checkpoint = xr.load_dataset(result), Checkpoint.read(stored)
    xr.testing.assert_equal(counts(analysis.merge([result], "a.nc")), counts(result))
    assert streams(xr.load_dataset("a.nc")) == streams(plain)
    is_chain = checkpoint.settings.geometry == CHAIN
    weakest = min(checkpoint.settings.stimulus)
    for engine in ["auto", "packed"] if is_chain and weakest < 2**-8 else ["auto"]:
        shutil.copytree(stored, f"{engine}.nc.checkpoint/000001")
        hpcghca.run(output=f"{engine}.nc", resume=True, engine=engine)
        assert "resuming from" in capsys.readouterr().err
        xr.testing.assert_equal(counts(f"{engine}.nc"), counts("auto.nc"))
    resumed = xr.load_dataset("auto.nc")
    assert streams(resumed) == streams(plain) | {STREAM_VERSION}
    steps_done = np.where(np.load(stored / "finished.npz")["finished"].ravel(), np.inf, 0)
    steps_done[[*checkpoint.steps_done]] = [*checkpoint.steps_done.values()]
    is_kept = plain.bin_start + plain.bin_steps <= plain.spike_count.copy(
        data=steps_done.reshape(plain.spike_count.shape)
    )
    assert plain.bin_count.where(is_kept).sum() > 0
    assert (resumed.bin_count == plain.bin_count).where(is_kept, True).all()
    assert_rates_agree(resumed, plain)
    if STREAM_VERSION in streams(plain):
        xr.testing.assert_equal(counts(resumed), counts(plain))


# The digests are of the states as the release that wrote each format reads them.
@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("format3/cube", "c366e477f2d1677c"),
        ("format3/square", "0129ce37262e02ff"),
        ("format10/square", "402447e2382dcf23"),
    ],
)
def test_a_stored_lattice_has_its_cells(name, digest):
    checkpoint = Checkpoint.read(DATA / name)
    found = hashlib.sha256()
    for task, step in sorted(checkpoint.steps_done.items()):
        point = checkpoint.settings.point(task // len(checkpoint.settings.replicas))
        block = make_block(point, bin_edges(0, 10**12))
        block.layers.fill(0)
        block.step = step
        block.load([x for x in checkpoint.files_of(task) if x.suffix != ".npz"])
        found.update(all_states(block, point).astype("<i2").tobytes())
    assert found.hexdigest()[:16] == digest


def assert_trials_resume(stored, result, capsys):
    old = xr.load_dataset(result)
    if "mean_size_so_far" not in old:
        old = old.rename(mean_size="mean_size_so_far").drop_vars("mean_size_stderr")
    merged = xr.load_dataset(analysis.merge([f"{stored}.nc"], "a.nc"))
    xr.testing.assert_equal(merged.drop_vars(merged.keys() - old.keys()), old)
    shutil.copytree(stored, "run.nc.checkpoint/000001")
    resumed = xr.load_dataset(hpcghca.avalanches(output="run.nc", resume=True))
    assert "resuming from" in capsys.readouterr().err
    assert streams(resumed) == streams(old) | {STREAM_VERSION}
    assert (resumed.size_count + resumed.cut_off_size_count).sum() == old.trial_count.sum()
    assert resumed["size"].sum() == resumed.size_sum.sum()
    for piece in stored.glob("chain-*"):
        (trial,) = np.load(piece)["trial"]
        done = {"trial": range(trial["first"], now := trial["first"] + trial["done"])}
        is_kept = (resumed["size"] == old["size"]).sel(done).all("trial")
        goes_on = resumed["size"].sel(trial=now) >= trial["size"] + trial["spiking"]
        assert (is_kept & goes_on & (resumed.duration.sel(trial=now) > trial["step"])).any()
    if STREAM_VERSION in streams(old):
        assert_same_numbers("run.nc", "a.nc")


def test_the_counts_of_clusters_resume_or_are_said_to_be_missing(capsys):
    for name in ("format7/clusters", "format5/threshold"):
        shutil.copytree(DATA / name, "run.nc.checkpoint/000001")
        path = hpcghca.run(f"{DATA / name}.toml", output="run.nc", resume=True, overwrite=True)
        resumed, said = xr.load_dataset(path), capsys.readouterr().err
        assert ("cluster_count is nan" in said) == name.startswith("format5")
        if name.startswith("format7"):
            stored = xr.load_dataset(f"{DATA / name}.nc")
            error = math.sqrt(2) * resumed.cluster_count_stderr
            is_common = stored.cluster_count > 10 * error
            assert is_common.any()
            assert (
                (abs(resumed.cluster_count - stored.cluster_count) < 4 * error)
                .where(is_common, True)
                .all()
            )
    assert resumed.cluster_count.sel(threshold=3).isnull().all()
    assert resumed.cluster_count.sel(threshold=70).notnull().all()
    anew = hpcghca.run(DATA / "format5/threshold.toml", output="anew.nc")
    with pytest.warns(UserWarning, match="repeated"):
        assert_same_numbers(analysis.merge([DATA / "format5/threshold.nc", anew], "both.nc"), anew)
    assert streams(xr.load_dataset("both.nc")) == {3, STREAM_VERSION}


@pytest.mark.parametrize("bit", [4, 1024, 4096])
def test_retired_cautions_still_forbid_publishing(bit):
    old = xr.load_dataset(STORED / "finished.nc")
    old.assign(cautions=old.cautions * 0 + bit).to_netcdf("old.nc")
    assert (analysis.compare("old.nc").cautions == bit | cautions.Caution.NO_ERROR).all()
    assert "no_error at" in (said := analyse("compare old.nc").stderr)
    assert "`hpcghca run --extend --precision 1% -o old.nc`" in said


def assert_a_precision_resumes(stored, result, capsys, are_pilots=False):
    plain = xr.load_dataset(result)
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
    if are_pilots:
        assert_same_numbers("run.nc", hpcghca.run(f"{stored}.toml"))
    else:  # the point under way has gone on from its cells, unless it needed more
        is_kept = resumed.measured_steps == plain.measured_steps
        is_same = resumed.bin_count.isel(time_bin=0) == plain.bin_count.isel(time_bin=0)
        assert (is_same & is_kept).any() or (resumed.measured_steps > plain.measured_steps).any()


@pytest.mark.parametrize("stored", SAMPLES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_sample_opens_whole_and_its_checkpoint_resumes(stored, capsys):
    result = STORED / "finished.nc" if stored.parent == STORED else f"{stored}.nc"
    plain = xr.load_dataset(result)
    for network in stored.parent.glob("*.csv"):
        shutil.copy(network, ".")
    assert stored.parent.name == f"format{plain.format_version}"
    xr.testing.assert_identical(analysis.open_result(result), plain)
    if "trial_count" in plain:
        assert_trials_resume(stored, result, capsys)
    elif plain.steps == "auto":
        assert_a_precision_resumes(stored, result, capsys)
    else:
        assert_steps_resume(stored, result, capsys)


def test_every_format_has_samples_and_each_result_a_checkpoint():
    versions = {int(path.parent.name.removeprefix("format")) for path in SAMPLES}
    assert versions == set(range(1, FORMAT_VERSION + 1))
    assert len(SAMPLES) == len([*DATA.glob("format*/*.nc")])


@pytest.mark.parametrize("name", ["format2/precise", "format3/square"])
def test_a_point_that_was_stopped_in_its_pilot_begins_anew(name, capsys):
    assert_a_precision_resumes(DATA / name, f"{DATA / name}.nc", capsys, are_pilots=True)


def test_a_format_1_result_can_be_extended():
    shutil.copy(STORED / "finished.nc", "run.nc")
    extended = counts(hpcghca.run(output="run.nc", extend=True, replicas=3))
    xr.testing.assert_equal(extended.sel(replica=[0, 1]), counts(STORED / "finished.nc"))
    assert streams(extended) == {1, STREAM_VERSION}
