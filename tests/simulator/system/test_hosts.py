"""Ranks that differ in what they see, run or were given, as they may on several hosts."""

import os
import pty
import shutil
import socket
import sys
from pathlib import Path

import pytest

import hpcghca
from programs import assert_same_numbers, execute, side_by_side, snapshot

SMALL = "--length 600000 -p 0.6 --stimulus 0.1 --steps 20"
ENDLESS = "hpcghca run --length 600000 -p 0.6 --stimulus 0.1 --steps 1e9 --max-time 0.1s --resume"


def patched(code, arguments):
    """The program, after some code that changes what this rank finds."""
    script = Path(f"patched-{len(list(Path().glob('patched-*')))}.py").absolute()
    script.write_text(f"{code}\nfrom hpcghca.cli.app import main\nmain()\n")
    return f"{sys.executable} {script} {arguments.removeprefix('hpcghca ')}"


def the_error(done):
    (line,) = (line for line in done.stderr.splitlines() if line.startswith("error:"))
    return line


@pytest.mark.parametrize("resumed", [False, True])
def test_a_blind_host_is_named_at_the_start(resumed):
    Path("elsewhere").mkdir()
    if resumed:
        execute(ENDLESS, status=75)
    before = snapshot()
    done = side_by_side(ENDLESS, f"env -C elsewhere {ENDLESS}", status=2)
    assert f"host {socket.gethostname()} cannot see" in the_error(done)
    assert "damaged" not in done.stderr
    assert snapshot() == before


def test_a_host_that_misreads_a_checkpoint_does_not_make_it_damaged():
    execute(ENDLESS, status=75)
    misreading = patched(
        "from hpcghca.system import files\nfiles.CACHE_SECONDS = 0.1\n"
        "from hpcghca.storage import checkpoint\ncheckpoint.checksum = lambda path: 'stale'",
        ENDLESS,
    )
    before = snapshot()
    line = the_error(side_by_side(ENDLESS, misreading, status=2))
    assert "rank 1 on host" in line
    assert "rank 0 finds it whole" in line
    assert snapshot() == before


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (f"run {SMALL} --seed 2", "seed is 2 there and 1 here"),
        (f"run {SMALL} -o other.nc", "output is other.nc there and hpcghca.nc here"),
        (f"run {SMALL} --states 2", "--states: 2 is outside"),
        (f"run {SMALL} --typo", "No such option"),
        ("run other.toml", "steps is 7 there and 20 here"),
        ("doctor", "the command is doctor there and run here"),
    ],
)
def test_ranks_that_were_given_other_options(other, cause):
    Path("other.toml").write_text("length = 600000\np = 0.6\nstimulus = 0.1\nsteps = 7")
    line = the_error(side_by_side(f"hpcghca run {SMALL}", f"hpcghca {other}", status=2))
    assert cause in line
    assert "rank 1" in line
    assert not list(Path().glob("*.nc*"))


def test_ranks_may_differ_in_spelling_clocks_and_printing():
    other = f"--length 6e5 -p .6 --stimulus 1e-1 --steps 20 -o {Path('hpcghca.nc').absolute()}"
    side_by_side(f"hpcghca run {SMALL}", f"hpcghca run {other} --quiet --max-time 1h")
    execute(f"hpcghca run {SMALL} -o alone.nc")
    assert_same_numbers("hpcghca.nc", "alone.nc")


def test_bench_with_other_options_on_one_rank():
    done = side_by_side("hpcghca bench --length 1e5", "hpcghca bench --length 2e5", status=2)
    assert "length is 200000 there and 100000 here" in the_error(done)


@pytest.mark.parametrize(
    ("source", "addition", "cause"),
    [
        ("version.py", "__version__ = '9.9'", "version is 9.9 there"),
        ("model/draws.py", "STREAM_VERSION = 99", "the stream is 99 there"),
        ("model/stream.py", "RARE_STIMULUS = 0.5", "the sources' checksum is"),
    ],
)
def test_ranks_that_run_other_code(source, addition, cause):
    shutil.copytree(Path(hpcghca.__file__).parent, "other/hpcghca")
    with Path("other/hpcghca", source).open("a") as file:
        file.write(addition + "\n")
    command = f"hpcghca run {SMALL}"
    done = side_by_side(command, f"env PYTHONPATH=other {command}", status=2)
    assert cause in the_error(done)


def test_a_late_term_does_not_change_the_status():
    terminated = "import atexit, os\natexit.register(os.kill, os.getpid(), 15)"
    execute(patched(terminated, ENDLESS), ranks=2, status=75)


def test_another_rank_compiles_aloud_whatever_numba_allows():
    changed_numba = (
        "import os\nos.environ.update(NUMBA_DISABLE_JIT='1', NUMBA_CPU_NAME='generic')\n"
        "os.environ.update(HPCGHCA_CACHE_DIR='empty')\n"
        "from numba.core.compiler import CompileResult\ndel CompileResult._reduce\n"
        "import sys\nsys.executable = 'no child can be started'"
    )
    execute(f"hpcghca run {SMALL} -o alone.nc")
    done = side_by_side(f"hpcghca run {SMALL}", patched(changed_numba, f"run {SMALL}"))
    assert "compiling the packed engine on" in done.stderr
    assert "cannot store or share" in done.stderr
    assert_same_numbers("hpcghca.nc", "alone.nc")


STEP = {"SLURM_PTY_PORT": "4000", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


def test_ranks_started_from_an_interactive_shell_are_still_ranks():
    assert "does not match" in execute("setsid -w hpcghca doctor", status=2, **STEP).stderr
    assert not execute("hpcghca run --dry-run", **STEP | {"SLURM_PROCID": "1"}).stdout


def test_the_interactive_shell_itself_is_no_rank():
    controller, terminal = pty.openpty()
    command = f"setsid --wait --ctty hpcghca doctor <{os.ttyname(terminal)}"
    assert "launcher       none" in execute(["bash", "-c", command], **STEP).stdout
    os.close(terminal)
    os.close(controller)


SHELL_S_PMI = {"PMI_FD": "999", "PMI_SIZE": "1", "PMI_RANK": "0", "PMI_JOBID": "7.0"}


def test_the_socket_of_an_interactive_shell_does_not_part_mpirun_s_ranks():
    said = execute(f"hpcghca run {SMALL}", ranks=2, **SHELL_S_PMI | STEP).stderr
    assert said.count("ranks 2") == 1
    assert "alone" not in said


@pytest.mark.parametrize("later", [{"PMIX_RANK": "3"}, {"SLURM_JOB_ID": "8", "SLURM_STEP_ID": "0"}])
def test_nor_those_of_a_job_that_it_has_submitted(later):
    code = "from hpcghca.system.mpi.launcher import launch; print(launch()[:3])"
    given = SHELL_S_PMI | STEP | {"SLURM_PROCID": "3"} | later
    assert (
        execute(["setsid", "-w", sys.executable, "-c", code], **given).stdout == "('srun', 4, 3)\n"
    )
