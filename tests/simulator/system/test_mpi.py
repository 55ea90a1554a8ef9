"""One seed, one answer; and jobs that end cleanly."""

import json
import re
import sys
from pathlib import Path

import pytest
import xarray as xr

from hpcghca.system.mpi.library import library
from programs import assert_same_numbers, execute, finish, ranks_of, started, wait_until
from references import unbroken

# Lengths that are shared by no ranks, by some, and by all.
SWEEP = (
    "hpcghca run --length 500,600001,17000003 --states 3,6 -p 0.7,1 --stimulus 1e-3,0.2 --steps 40 "
    "--burn-in 9 --seed 5 --raster-cells 100:500 --raster-steps 5:25"
)
SHARED = (
    "hpcghca run --length 1900001 -p 0.8 --stimulus 0.01 --steps 30 "
    "--raster-cells 200000:1100000 --raster-steps 26:30"
)
ENDLESS = "hpcghca run --length 3e7 -p 0.6 --stimulus 0.1 --steps 1e9 --checkpoint-every 0.2s"


@pytest.mark.timeout(960)
@pytest.mark.parametrize("ranks", [1, 2, 3, 4, 7])
def test_blocks_with_pytest_mpi(ranks):
    pytest_command = [sys.executable, "-m", "pytest", "--with-mpi", "-q", "-p", "no:cacheprovider"]
    pytest_command.append("--color=no")  # Open MPI gives each rank a terminal
    command = [*pytest_command, Path(__file__).with_name("on_ranks")]
    done = execute(command, ranks, timeout=900, EXPECTED_RANKS=str(ranks))
    assert len(re.findall("passed", done.stdout)) == ranks  # the ranks' lines may be mixed
    assert "skipped" not in done.stdout


@pytest.mark.parametrize(("ranks", "exchange_every"), [(1, 1), (2, 1), (3, 5), (4, 256), (7, 1)])
def test_files_are_identical_on_any_ranks(ranks, exchange_every):
    for name, command in (("sweep", SWEEP), ("shared", SHARED)):
        done = execute(f"{command} --exchange-every {exchange_every} -o {name}.nc", ranks)
        assert done.stdout.count("updates/ns") == 1
        assert_same_numbers(f"{name}.nc", unbroken(command))
        assert xr.load_dataset(f"{name}.nc").rank_count == ranks


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--states 2", "--states: 2 is outside"),
        ("--no-such-option", "No such option"),
        ("missing.toml", "cannot read missing.toml"),
        ("-o no/folder.nc", "there is no folder"),
        ("--length 1e12 --states 10000", "of memory"),
    ],
)
def test_bad_input_is_refused_once(arguments, cause):
    done = execute(f"hpcghca run {arguments}", ranks=3, status=2)
    assert done.stderr.count(cause) == 1
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "launcher",
    [
        {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"},
        {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"},
    ],
)
def test_a_launcher_that_does_not_match(launcher):
    assert "does not match" in execute("hpcghca run", status=2, **launcher).stderr
    assert not list(Path().iterdir())


def test_the_other_librarys_launcher_is_refused_before_mpi_starts():
    launcher = {"PMIX_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}
    if library().startswith("Open MPI"):
        launcher = {"PMI_SIZE": "2", "PMI_RANK": "0"}
    (line,) = execute("hpcghca run", status=2, **launcher).stderr.splitlines()
    assert "does not match" in line


def test_a_shell_with_pmix_variables():
    """PyPI's MPICH is refused. Open MPI speaks PMIx, and its mpirun sets the variables anew."""
    refuses, shell = library().startswith("MPICH"), {"PMIX_NAMESPACE": "slurm.pmix.1.0"}
    for ranks in (None, 2) if refuses else (2,):
        done = execute("hpcghca doctor", ranks, status=2 * refuses, **shell)
        assert done.stderr.count("unset ${!PMIX_@}") == refuses


def test_an_exception_on_one_rank_ends_the_job():
    Path("faulty.py").write_text(
        "import hpcghca, hpcghca.experiments.rates.agenda as replica\n"
        "advance = replica.Replica.advance\n"
        "replica.Replica.advance = lambda self, n: 1 / 0 if self.group.rank else advance(self, n)\n"
        "hpcghca.run(length=3e7, p=1, stimulus=0.1, steps=1e9)\n"
    )
    with started([sys.executable, "faulty.py"], ranks=2) as job:
        done = finish(job)
    assert done.returncode not in (0, 2, 75)
    assert "rank 1 failed" in done.stderr


def test_an_exception_in_the_user_s_script_ends_the_job():
    Path("script.py").write_text(
        "import hpcghca\n"
        "hpcghca.run(length=9, steps=9, output='a.nc')\n"
        "from mpi4py import MPI\n"
        "1 / MPI.COMM_WORLD.rank\n"
        "hpcghca.run(length=9, steps=9, output='b.nc')\n"
    )
    with started([sys.executable, "script.py"], ranks=2) as job:
        done = finish(job)
    assert done.returncode == 1
    assert "ZeroDivisionError" in done.stderr


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("self.link['error'] = 5", "cannot reach its neighbours"),
        ("self._call_back('MPI_Testall', lambda _: 1 / 0, 3)", "ZeroDivisionError"),
    ],
)
def test_an_exchange_that_fails_in_compiled_code_ends_the_job(fault, message):
    Path("faulty.py").write_text(
        "import hpcghca, hpcghca.system.mpi.ring as ring\n"
        "class Faulty(ring.Ring):\n"
        "    def __init__(self, group, words):\n"
        "        super().__init__(group, words)\n"
        f"        if group.rank: {fault}\n"
        "ring.Ring = Faulty\n"
        "hpcghca.run(length=3e7, p=1, stimulus=0.1, steps=1e9)\n"
    )
    with started([sys.executable, "faulty.py"], ranks=2) as job:
        done = finish(job)
    assert done.returncode not in (0, 2, 75)
    assert message in done.stderr


def test_a_dead_rank_ends_the_job_and_a_second_job_is_refused():
    with started(ENDLESS, ranks=2) as job:
        wait_until(Path("hpcghca.partial.nc").exists)
        second = execute(f"{ENDLESS} --resume", status=2)
        assert "another job is writing" in second.stderr
        ranks_of(job)[-1].kill()
        assert finish(job).returncode not in (0, 2, 75)
    assert "resuming from" in execute(f"{ENDLESS} --resume --max-time 0.1s", status=75).stderr


def test_doctor():
    report = execute("hpcghca doctor", ranks=3).stdout
    assert report.count("ring exchange  ok") == report.count("trial chain    ok") == 1
    assert "ranks          3" in report


def test_bench_gives_the_same_rates_on_any_ranks():
    command = "hpcghca bench --length 2e5 --steps 64 --repeats 1"
    alone, shared = (json.loads(execute(f"{command} --format json", n).stdout) for n in (1, 2))
    assert len(shared["workloads"]) == 4
    for one, two in zip(alone["workloads"], shared["workloads"], strict=True):
        assert one["firing_rate"] == two["firing_rate"] > 0
        assert one["exchange_share"] == 0 < two["exchange_share"]
    assert "slow recovery" in execute(command).stdout
