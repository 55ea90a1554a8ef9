"""Notebooks' variables, failing streams, other programs' locks, Octave's needs, and templates."""

import fcntl
import os
import subprocess
import sys
from pathlib import Path

import netCDF4
import pytest
import xarray as xr

import hpcghca_analysis as analysis
from programs import DATA, ENVIRONMENT, ROOT, TIME_OUT, execute, simulate

RESULT = DATA / "format2" / "plain.nc"
PRINTING = [
    "hpcghca --help",
    "hpcghca run --length 9 --steps 9 --stimulus 1",
    "hpcghca-analysis theory --states 3 -p 1 --stimulus log:1e-5:1:500",
]


@pytest.mark.parametrize("backend", ["ipympl", "module://not_installed.backend"])
def test_a_notebook_s_backend_need_not_be_installed(backend):
    execute(f"hpcghca-analysis plot {RESULT} -o a.png", MPLBACKEND=backend)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_backend_that_is_installed_stays_the_caller_s():
    code = "import hpcghca_analysis, matplotlib; print(matplotlib.get_backend())"
    assert execute([sys.executable, "-c", code], MPLBACKEND="svg").stdout == "svg\n"


def printing_to(output, command):
    streams = {"stdout": output, "stderr": subprocess.PIPE, "text": True}
    return subprocess.run(command.split(), env=ENVIRONMENT, timeout=TIME_OUT, **streams)


@pytest.mark.parametrize("command", PRINTING)
def test_a_full_disk_under_stdout(command):
    with Path("/dev/full").open("w") as full:
        done = printing_to(full, command)
    assert done.returncode == 1
    assert done.stderr.endswith("to the standard output: No space left on device\n")
    assert Path("hpcghca.nc").exists() == (" run " in command)


@pytest.mark.parametrize("command", PRINTING)
def test_a_closed_pipe(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = printing_to(writer, command)
    os.close(writer)
    assert done.returncode == 141
    assert "rror" not in done.stderr


def test_a_result_that_another_program_has_locked():
    Path("a.nc").write_bytes(RESULT.read_bytes())
    code = "import netCDF4, hpcghca_analysis as x; print(x.open_result('a.nc').complete)"
    with Path("a.nc").open("r+b") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert execute([sys.executable, "-c", code], HDF5_USE_FILE_LOCKING="TRUE").stdout == "1\n"
        held.truncate(2000)
        with pytest.raises(analysis.InputError, match="locked by another program"):
            analysis.open_result("a.nc")


def test_text_is_stored_as_characters_and_read_as_strings():
    """Octave's ncinfo fails on netCDF's type string. platforms/octave.sh tries Octave itself."""
    path = analysis.merge([RESULT], "größe.nc")
    with netCDF4.Dataset(path) as file:
        assert not [name for name, x in file.variables.items() if x.dtype is str]
    for read in (xr.load_dataset, analysis.open_result):
        result = read(path)
        assert set(result.stationary_method.values.flat) <= {"mean", "unsettled", "extrapolated"}
        assert result.error_method.dims == result.firing_rate.dims
    assert result.stationary_method.dtype.kind == "U"
    execute("hpcghca run --length 9 --steps 9 -o größe.nc --overwrite")
    assert "größe.nc" in xr.load_dataset("größe.nc").command_line


def test_templates_are_the_files_of_jobs():
    files = [x for x in (ROOT / "jobs").rglob("*.*") if "__pycache__" not in x.parts]
    listed = [line.split()[0] for line in simulate("template").stdout.splitlines()[1:]]
    assert sorted(ROOT / "jobs" / name for name in listed) == sorted(files)
    assert simulate("template long_run").stdout == (ROOT / "jobs" / "long_run.sbatch").read_text()
    assert "there are apptainer.sbatch" in simulate("template ../README.md", status=2).stderr
    simulate("template paper -o mine")
    assert os.access("mine/paper/run.sh", os.X_OK)
    Path("mine/paper/run.sh").write_text("edited")
    assert "exists" in simulate("template -o mine", status=2).stderr
    assert [path.name for path in Path("mine").iterdir()] == ["paper"]


def test_the_scaling_study_packs_its_steps():
    Path("srun").write_text(
        '#!/bin/sh\necho "$3 $4" >>steps\necho \'{"ranks": 1, "workloads": []}\'\n'
    )
    Path("srun").chmod(0o755)
    job = {"SLURM_NTASKS": "16", "SLURM_TASKS_PER_NODE": "3(x2),2,4(x2)"}
    execute(["bash", ROOT / "jobs" / "scaling.sbatch"], PATH=f".:{ENVIRONMENT['PATH']}", **job)
    steps = Path("steps").read_text().splitlines()[::2]
    assert steps == [f"--ntasks={2**at} --nodes={x}" for at, x in enumerate([1, 1, 2, 3, 5])]
