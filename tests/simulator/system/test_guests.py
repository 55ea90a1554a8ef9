"""Inside other MPI programs, and under their subprocesses. These run on both MPI libraries."""

import sys
from pathlib import Path

import pytest

import hpcghca
from hpcghca.system.mpi.library import library
from programs import DATA, as_flags, assert_same_numbers, execute

SHARED = {"length": 1_200_000, "p": 0.6, "stimulus": 0.1, "steps": 40, "quiet": True}
START = f"""from mpi4py import MPI
import hpcghca
world, options = MPI.COMM_WORLD, {SHARED}
"""
TINY_RUN = "hpcghca run --length 9 --steps 9 -p 1 --stimulus 1"
SHOW_LIBRARIES = "from mpi4py import MPI; print(open('/proc/self/maps').read())"


def script(code, ranks=2, module=(), status=0):
    Path("script.py").write_text(START + code)
    return execute([sys.executable, *module, "script.py"], ranks, status)


def assert_as_alone(*seeds):
    for seed in seeds:
        alone = hpcghca.run(**SHARED, seed=seed, output=f"alone-{seed}.nc")
        assert_same_numbers(f"{seed}.nc", alone)


@pytest.mark.parametrize("comm", ["None", "world"])
def test_the_caller_s_messages_pass_ours_by(comm):
    script(f"""
other = 1 - world.rank
early = [world.isend(("early", tag), other, tag) for tag in (0, 1, 2)]
hpcghca.run(**options, seed=1, output="1.nc", comm={comm})
assert [world.recv(tag=tag) for tag in (0, 1, 2)] == [("early", tag) for tag in (0, 1, 2)]
MPI.Request.waitall(early)
world.Barrier()
wildcard = world.irecv()
hpcghca.run(**options, seed=2, output="2.nc", comm={comm})
world.send("late", other)
assert wildcard.wait() == "late"
""")
    assert_as_alone(1, 2)


def test_two_halves_of_a_world_run_at_once():
    code = """
half = world.Split(seed := world.rank % 2)
for again in range(1 + seed):
    hpcghca.run(**options, seed=seed, output=f"{seed}.nc", comm=half, overwrite=True)
"""
    script(code, ranks=4)
    assert_as_alone(0, 1)


def test_in_a_pool_of_ranks():
    code = """
from mpi4py.futures import MPIPoolExecutor

def work(seed):
    return hpcghca.run(**options, seed=seed, output=f"{seed}.nc", comm=MPI.COMM_SELF)

if __name__ == "__main__":
    with MPIPoolExecutor() as pool:
        list(pool.map(work, range(3)))
        print(pool.submit(hpcghca.run, **options).exception())
"""
    assert "pass comm=MPI.COMM_SELF" in script(code, 3, ["-m", "mpi4py.futures"]).stdout
    assert_as_alone(0, 1, 2)


def test_threads_that_come_in_another_order_on_each_rank():
    script("""
import time
from concurrent.futures import ThreadPoolExecutor

def work(seed):
    time.sleep(0.1 * (seed if world.rank else 3 - seed))
    hpcghca.run(**options, seed=seed, output=f"{seed}.nc")

with ThreadPoolExecutor(4) as pool:
    list(pool.map(work, range(4)))
    refusal = pool.submit(hpcghca.run, comm=world).exception()
assert "only the main thread" in str(refusal)
""")
    assert_as_alone(0, 1, 2, 3)


def test_a_subprocess_of_a_rank_runs_alone():
    flags = " ".join(as_flags({key: x for key, x in SHARED.items() if key != "quiet"}))
    script(f"""
import os, subprocess
command = "hpcghca run {flags} --quiet --seed {{0}} -o {{0}}.nc"
subprocess.run(command.format(world.rank).split(), check=True)
assert os.system(command.format(world.rank + 2) + " && true") == 0
world.Barrier()
""")
    assert_as_alone(0, 1, 2, 3)


def test_a_wrapper_with_mpi_preloaded_is_no_rank():
    maps = execute([sys.executable, "-c", SHOW_LIBRARIES]).stdout.split()
    preload = next(x for x in maps if Path(x).name.startswith("libmpi."))
    wrapper = ["env", f"LD_PRELOAD={preload}", "bash", "-c", f"{TINY_RUN}; true"]
    assert execute(wrapper, 2).stderr.count("ranks 2") == 1


def test_the_ranks_of_pals_are_known():
    assert "PALS" in execute(TINY_RUN, status=2, PALS_RANKID="0", PALS_LOCAL_SIZE="2").stderr
    execute(TINY_RUN, status=2, PALS_RANKID="1")
    assert not list(Path().iterdir())


def test_a_second_command_in_a_rank_s_script():
    """Open MPI can start again, and MPICH cannot."""
    command = "hpcghca run --length 9 --steps 9 -p 1 --stimulus 1 --overwrite -o"
    said = execute(["bash", "-ec", f"{command} a.nc; {command} b$PMI_RANK.nc"], 2).stderr
    assert said.count("so it runs alone") == 2 * library().startswith("MPICH")
    assert len(list(Path().glob("b*.nc"))) == 1 + library().startswith("MPICH")


def test_a_fork_of_a_rank_is_refused():
    script("""
import multiprocessing
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.apply_async(hpcghca.run, error_callback=(found := []).append).wait()
assert "start a subprocess" in str(found[0])
""")


def test_many_calls_use_up_no_communicators():
    code = """
for _ in range(2100):
    try:
        hpcghca.run(states=1, comm=MPI.COMM_SELF)
    except hpcghca.InputError as error:
        assert "--states" in str(error)
for bad in (MPI.COMM_NULL, "world"):
    try:
        hpcghca.run(comm=bad)
    except hpcghca.InputError as error:
        print(error)
"""
    assert script(code, None).stdout.count("no mpi4py intracommunicator") == 2


def test_each_independent_task_keeps_its_warnings():
    task = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "3"}
    table = DATA / "tables" / "log_in_heading.csv"
    said = execute(f"hpcghca-analysis fit {table} --format table --format csv", **task).stderr
    assert "taken for a logarithm" in said
    assert "only the last counts" in said
    alone = "hpcghca run --length 9 --steps 9 -p 1 --stimulus 0.1"
    refusal = execute(alone, status=2, **task | {"SLURM_PROCID": "0"}).stderr
    assert "`env -u SLURM_STEP_NUM_TASKS`" in refusal
    assert "warning: " in execute(f"env -u SLURM_STEP_NUM_TASKS {alone}", **task).stderr
