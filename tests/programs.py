"""Running the installed programs as a user would."""

import contextlib
import csv
import io
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from unittest import mock

import psutil
import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
TIME_OUT = 120
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "PYTHONDONTWRITEBYTECODE": "",  # or each of many hundred processes would compile the sources
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",  # since tests run side by side
    "OMPI_MCA_pml": "ob1",  # these two spare each start a second's search for a network
    "OMPI_MCA_btl": "self,sm",
}
_AVX2 = "+avx2,+bmi,+bmi2,+fma,+popcnt,+aes"
# The CPUs that numba can be told to compile for, by the bits of their vectors and of their AES.
TARGETS = {
    (128, 0): {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
    (256, 128): {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": _AVX2},
    (256, 256): {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": f"{_AVX2},+vaes"},
    (512, 128): {"NUMBA_CPU_NAME": "skylake-avx512", "NUMBA_CPU_FEATURES": f"{_AVX2},+avx512f"},
}


def reference(name):
    def number(text):
        try:
            return int(text) if text.isdigit() and int(text) > 1 else float(text)
        except ValueError:
            return text

    with (DATA / f"{name}.csv").open() as file:
        return [{key: number(text) for key, text in row.items()} for row in csv.DictReader(file)]


@contextlib.contextmanager
def started(command, ranks=None, **environment):
    """A process that is killed, with all its ranks, when the block ends."""
    words = command.split() if isinstance(command, str) else list(map(str, command))
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        launcher + words, env=ENVIRONMENT | environment, text=True, **pipes
    ) as process:
        try:
            yield process
        finally:
            kill(process)


def kill(process):
    if process.poll() is None:
        family = [*psutil.Process(process.pid).children(recursive=True), process]
        for member in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        wait_until(lambda: all(_is_dead(member.pid) for member in family))


def _is_dead(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def finish(process, timeout=TIME_OUT):
    out, err = process.communicate(timeout=timeout)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def execute(command, ranks=None, status=0, timeout=TIME_OUT, **environment):
    with started(command, ranks, **environment) as process:
        done = finish(process, timeout)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def as_flags(options):
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]


def side_by_side(*commands, status=0):
    """One job, with a rank for each command."""
    return execute("mpirun " + " : ".join(f"-n 1 {each}" for each in commands), status=status)


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def ranks_of(process):
    family = psutil.Process(process.pid).children(recursive=True)
    return [child for child in family if child.name().lower().startswith(("hpcghca", "python"))]


def wait_until(condition):
    deadline = time.monotonic() + TIME_OUT
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.0005)


def analyse(command, status=0):
    """`hpcghca-analysis` in this process, which saves its slow imports."""
    from hpcghca_analysis.cli.app import main

    return _in_this_process(main, command, status)


def simulate(command, status=0):
    """`hpcghca` in this process, without what `main` does to signals."""
    from hpcghca.cli.app import app
    from hpcghca.cli.program import run_app

    return _in_this_process(lambda: run_app(app), command, status)


def _in_this_process(main, command, status):
    out, err = io.StringIO(), io.StringIO()
    words = command.split() if isinstance(command, str) else command
    with (
        mock.patch("sys.argv", ["hpcghca", *words]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
        pytest.raises(SystemExit) as end,
    ):
        warnings.simplefilter("ignore", DeprecationWarning)  # as for users
        main()
    assert end.value.code == status, err.getvalue()
    return subprocess.CompletedProcess(command, status, out.getvalue(), err.getvalue())


def csv_rows(command):
    return list(csv.DictReader(io.StringIO(analyse(command + " --format csv").stdout)))


def assert_same_numbers(first, second):
    import xarray as xr  # late, since most ranks never need it

    xr.testing.assert_equal(xr.load_dataset(first), xr.load_dataset(second))
