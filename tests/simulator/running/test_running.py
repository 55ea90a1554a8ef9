"""A job that finds a file in its way, or no MPI library."""

from pathlib import Path

import pytest
import xarray as xr

import hpcghca
from hpcghca.system.mpi.library import _why_not_loaded
from programs import execute

pytestmark = pytest.mark.quick
TINY = "hpcghca run --length 100 -p 1 --stimulus 0.1 --steps 30"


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
    assert "here as libmpich.so.12" in _why_not_loaded(complaint)
