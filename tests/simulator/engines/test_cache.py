"""The cache of compiled kernels."""

import shutil
import sys
from pathlib import Path

import pytest

import hpcghca
from hpcghca.engines import cache
from hpcghca.engines.registry import ENGINES
from programs import assert_same_numbers, execute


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
    command = "hpcghca run --length 100 -p 1 --stimulus 1e-3 --engine events -o"
    done = execute(f"{command} uncached.nc", 2, HPCGHCA_CACHE_DIR="file/cache")
    assert done.stderr.count("compiling") == 1
    execute(f"{command} cached.nc")
    assert_same_numbers("uncached.nc", "cached.nc")


@pytest.mark.parametrize(
    ("folder", "finding"),
    [("file/cache", "not writable"), ("blocked", "not writable"), ("new", "filled now")],
)
def test_doctor_says_whether_the_kernels_could_be_stored(folder, finding, monkeypatch):
    """The compiler is spared: it answers from the usual cache."""
    Path("file").touch()
    Path("blocked", cache.cache_file("events").name).mkdir(parents=True)
    images = {engine: cache.kernel_image(engine) for engine in ENGINES}
    monkeypatch.setattr(cache, "in_child", lambda _, engine: images[engine])
    monkeypatch.setattr(cache, "_images", {})
    monkeypatch.setenv("HPCGHCA_CACHE_DIR", folder)
    assert finding in hpcghca.doctor()["cache"]
    assert cache._images == images


def test_the_cache_follows_the_sources_and_the_cpu():
    shutil.copytree(Path(hpcghca.__file__).parent, "hpcghca")
    code = "from hpcghca.engines.cache import *; print(fingerprint('network'))"
    ask = [sys.executable, "-c", code]
    names = [execute(ask).stdout, execute(ask, NUMBA_CPU_NAME="generic").stdout]
    for source, change in (
        ("model/draws", "ARS_ROUNDS = 7"),
        ("model/bins", "BURN_IN_BINS = 32"),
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
