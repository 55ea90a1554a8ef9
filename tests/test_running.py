"""The command, its plan, its kernel cache and its result file."""

import shutil
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from chains import make_point
from hpcghca.engines.registry import ENGINES
from hpcghca.kernels import cache
from hpcghca.model import rule
from hpcghca.model.stream import Stream
from hpcghca.parallel import loading
from hpcghca.planning import memory
from hpcghca.results import writing
from programs import assert_same_numbers, execute

TINY = "hpcghca run --length 100 -p 1 --stimulus 0.1 --steps 30"


def test_the_file_has_the_promised_layout(monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "42")
    options = {"length": [200, 3000], "states": [3, 5], "p": [0, 0.6], "rate": [0, 10, 100]}
    result = xr.load_dataset(hpcghca.run(**options, steps=50, replicas=6, seed=2**63 - 1))
    assert result.spike_count.dims == ("length", "states", "p", "stimulus", "replica")
    assert result.spike_count.dtype == np.int64
    assert result.firing_rate.dims == result.firing_rate_stderr.dims == result.spike_count.dims[:4]
    assert set(result.dims) | {"q", "r"} == set(result.coords)
    assert (result.q.values.tolist(), result.r.values.tolist()) == ([0, 0.84], [0, 10, 100])
    assert all({"units", "long_name"} <= set(one.attrs) for one in result.variables.values())
    assert (result.seed, result.slurm_job_id, result.rank_count) == (2**63 - 1, "42", 1)
    assert (result.format_version, result.stream_version, result.attrs["dimensions"]) == (4, 1, 1)
    assert (result.cells == result.length).all()
    assert (result.measured_steps == 50).all()
    mean = result.spike_count.mean("replica") / result.length / 50
    np.testing.assert_allclose(result.firing_rate, mean, rtol=1e-14)
    measured = result.bin_start >= result.burn_in
    assert (result.bin_count.where(measured, 0).sum("time_bin") == result.spike_count).all()
    assert (result.segment_count.sum("segment") == result.spike_count).all()
    by_bins = (result.activity * result.bin_steps).where(measured).sum("time_bin") / 50
    np.testing.assert_allclose(by_bins, mean, rtol=1e-13)


def test_counts_and_raster_follow_the_plain_rule():
    options = {"length": 150, "states": 6, "p": 0.8, "q": 0.3, "stimulus": 0.02, "boundary": "open"}
    window = {"raster_cells": "60:131", "raster_steps": "4:30"}
    path = hpcghca.run(
        **options, **window, burn_in=10, steps=40, seed=7, first_replica=3, replicas=2
    )
    result, point = xr.load_dataset(path).squeeze(), make_point(150, 6, 0.8, 0.02, False, 0.3)
    states = [rule.history(point, Stream(7, point, replica), 50)[10:] for replica in (3, 4)]
    assert result.spike_count.values.tolist() == [(one == 1).sum() for one in states]
    np.testing.assert_array_equal(result.raster, states[0][4:30, 60:131])


def test_a_point_does_not_depend_on_the_rest_of_the_sweep():
    wide = {"length": [50, 5000], "states": [3, 4], "p": "lin:0:1:6", "stimulus": "log:1e-4:1:5"}
    own = {"length": [5000], "states": [4], "p": [0.6], "stimulus": [0.001]}
    sweep = xr.load_dataset(hpcghca.run(**wide, steps=200, replicas=3, output="wide.nc"))
    alone = xr.load_dataset(hpcghca.run(**own, q=0.84, steps=200, replicas=2))
    xr.testing.assert_equal(alone.spike_count, sweep.spike_count.sel(own | {"replica": [0, 1]}))


@pytest.mark.parametrize("name", ["a b.nc", "é $(x) [1].nc", "http:x.nc", "no-ending"])
def test_output_names_stay_text(name):
    hpcghca.run(length=10, steps=3, output=name)
    hpcghca.run(length=10, steps=3, output=name, resume=True)
    assert [path.name for path in Path().iterdir()] == [name]


@pytest.mark.parametrize("folder", ["back\\slash", "a#b?c", "latin-\udce9"])
def test_folder_names_stay_text(folder):
    Path(folder).mkdir()
    path = hpcghca.run(length=10, steps=3, output=f"{folder}/{folder}.nc", quiet=True)
    assert analysis.open_result(path).complete == 1


def test_chunks_of_any_size_give_the_same_file(monkeypatch):
    options = {"length": [9, 70], "p": [0, 0.5, 1], "stimulus": "lin:0:1:5", "replicas": 2}
    whole = hpcghca.run(**options, steps=70)
    for rows in (1, 4, 11, 40):
        monkeypatch.setattr(writing, "CHUNK_ROWS", rows)
        assert_same_numbers(analysis.merge([whole], f"{rows}.nc"), whole)


def test_a_job_s_memory_limit_counts_the_rank_itself_and_the_sweep(monkeypatch):
    Path("job").mkdir()
    Path("cgroups").write_text("0::/job/step")
    monkeypatch.setattr(memory, "OWN_CGROUPS", Path("cgroups"))
    monkeypatch.setattr(memory, "CGROUP_ROOT", Path())
    Path("job/memory.max").write_text(str(psutil.Process().memory_info().rss + 200_000_000))
    one_point = {"p": 1, "stimulus": 0.001, "steps": 1, "burn_in": 0, "engine": "packed"}
    for too_much in ({"length": 8e8}, {"length": 10, "replicas": 100_000}):
        with pytest.raises(hpcghca.InputError, match="under the job's limit"):
            hpcghca.run(**one_point, **too_much)
    assert hpcghca.run(**one_point, length=1e8).exists()


def test_an_existing_file_is_replaced_only_on_request():
    Path("hpcghca.nc").write_text("precious")
    for flag in ("", "--resume"):
        assert "hpcghca.nc" in execute(f"{TINY} {flag}", status=2).stderr
    assert Path("hpcghca.nc").read_text() == "precious"
    assert "not a plain file" in execute(f"{TINY} -o . --overwrite", status=2).stderr
    done = execute(f"{TINY} --overwrite")
    assert "firing_rate" in done.stdout
    assert "\r" not in done.stderr
    assert xr.load_dataset("hpcghca.nc").command_line.endswith("--steps 30 --overwrite")


def test_without_an_mpi_library():
    missing = {"MPI4PY_LIBMPI": "no-such-libmpi.so"}
    assert hpcghca.__version__ in execute("hpcghca --version", **missing).stdout
    assert "--exchange-every" in execute("hpcghca run --help", **missing).stdout
    assert "estimated time" in execute("hpcghca run --dry-run", **missing).stdout
    assert "pip install mpich" in execute(TINY, status=2, **missing).stderr


def test_the_loader_s_complaint_is_passed_on():
    Path("libmpi.so.12").write_text("no library")
    (line,) = execute(TINY, status=2, MPI4PY_LIBMPI="./libmpi.so.12").stderr.splitlines()
    assert "libmpi.so.12: file too short" in line


def test_mpich_under_debian_s_name_gets_its_cure(monkeypatch):
    monkeypatch.setattr("ctypes.util.find_library", lambda name: f"lib{name}.so.12")
    complaint = "cannot load MPI library\nlibmpi.so.12: cannot open shared object: No such file"
    assert "here as libmpich.so.12" in loading._why_not_loaded(complaint)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import hpcghca_analysis.commands.app", ("numba", "mpi4py", "llvmlite")),
        ("import hpcghca; hpcghca.run(length=9, steps=9)", ("hpcghca_analysis", "xarray")),
    ],
)
def test_the_packages_stay_apart(code, unwanted):
    report = "import sys; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = execute([sys.executable, "-c", f"{code}; {report}"]).stdout.split()
    assert "hpcghca" in loaded
    assert not set(unwanted) & set(loaded)


def test_a_damaged_cache_is_rebuilt_by_one_rank():
    command = "hpcghca run --length 100 -p 1 --stimulus 1e-3 --engine events --overwrite"
    damaged = Path("cache", cache.cache_file("events").name)
    damaged.parent.mkdir()
    damaged.write_bytes(bytes(32) + cache.kernel_image("events"))
    assert execute(command, 2, HPCGHCA_CACHE_DIR="cache").stderr.count("compiling") == 1
    assert "compiling" not in execute(command, HPCGHCA_CACHE_DIR="cache").stderr
    assert list(damaged.parent.iterdir()) == [damaged]


def test_a_cache_folder_that_cannot_be_made_only_costs_time():
    Path("file").touch()
    done = execute("hpcghca doctor", 2, timeout=280, HPCGHCA_CACHE_DIR="file/cache")
    assert "not writable" in done.stdout
    command = "hpcghca run --length 100 -p 1 --stimulus 1e-3 --engine events -o"
    done = execute(f"{command} uncached.nc", 2, HPCGHCA_CACHE_DIR="file/cache")
    assert done.stderr.count("compiling") == 1
    execute(f"{command} cached.nc")
    assert_same_numbers("uncached.nc", "cached.nc")


def test_a_cache_that_cannot_be_written_only_costs_time():
    """A folder is in the way of the engine that compiles most quickly."""
    Path("cache", cache.cache_file("events").name).mkdir(parents=True)
    for engine in set(ENGINES) - {"events"}:
        cache.kernel_image(engine)
        shutil.copy(cache.cache_file(engine), "cache")
    assert "not writable" in execute("hpcghca doctor", 2, HPCGHCA_CACHE_DIR="cache").stdout


def test_the_cache_follows_the_sources_and_the_cpu():
    shutil.copytree(Path(hpcghca.__file__).parent, "hpcghca")
    code = "from hpcghca.kernels.cache import *; print(fingerprint('network'))"
    ask = [sys.executable, "-c", code]
    names = [execute(ask).stdout, execute(ask, NUMBA_CPU_NAME="generic").stdout]
    for source, change in (
        ("model/generators", "PHILOX_ROUNDS = 7"),
        ("statistics/tallies", "BURN_IN_BINS = 32"),
    ):
        with Path(f"hpcghca/{source}.py").open("a") as helper:
            helper.write(change + "\n")
        names.append(execute(ask).stdout)
    assert len(set(names)) == 4


@pytest.mark.parametrize("engine", ENGINES)
def test_the_fingerprint_covers_every_module_that_the_kernels_load(engine):
    code = (
        "import sys, hpcghca; before = set(sys.modules)\n"
        f"import hpcghca.engines.{engine}.entries\n"
        "print(*(x for x in {*sys.modules} - before if not hasattr(sys.modules[x], '__path__')))"
    )
    loaded = {x for x in execute([sys.executable, "-c", code]).stdout.split() if "hpcghca" in x}
    assert len(loaded) > 5
    assert loaded <= cache.compiled_sources(engine).keys()
