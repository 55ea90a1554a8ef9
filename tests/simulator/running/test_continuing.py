"""A stopped job goes on by the command that its message gives, and is never passed over."""

import re
import shutil
from pathlib import Path

import pytest

from hpcghca.experiments.registry import new_results
from hpcghca.experiments.results import absorb
from hpcghca.experiments.tasks import Underway
from hpcghca.storage.reading import read_results, read_settings
from hpcghca.storage.writing import write_results
from programs import analyse, assert_same_numbers, simulate, snapshot

pytestmark = pytest.mark.quick
FIRST = "--length 300 -p 0.5 --rate 10 --steps 90 --seed 4 --replicas 2 --first-replica 3"
MORE = "-p lin:0.2:0.8:13"
STOP = "--max-time 0.000001s"
# What runs to its end first, what is then stopped, and one job that gives the same file.
JOBS = {
    "a new run": (None, f"{FIRST} {MORE}", f"{FIRST} {MORE}"),
    "an extension": (FIRST, f"--extend {MORE}", f"{FIRST} {MORE}"),
    "an extension of nothing": (None, f"--extend {FIRST} {MORE}", f"{FIRST} {MORE}"),
    "a replacement": (FIRST, f"{FIRST} {MORE} --seed 5 --overwrite", f"{FIRST} {MORE} --seed 5"),
    "a precision": (None, "-p 0,0.5 --rate 9 --precision 3%", "-p 0,0.5 --rate 9 --precision 3%"),
}


@pytest.fixture(params=JOBS)
def stopped(request):
    """The flags that the message advises, and the stopped command."""
    earlier, command, whole = JOBS[request.param]
    simulate(f"run {whole} -o whole.nc")
    if earlier:
        simulate(f"run {earlier}")
    message = simulate(f"run {command} {STOP}", status=75).stderr
    return re.search("Continue with (.*)", message)[1], command


def assert_finished():
    assert_same_numbers("hpcghca.nc", "whole.nc")
    assert sorted(path.name for path in Path().iterdir()) == ["hpcghca.nc", "whole.nc"]


@pytest.mark.parametrize("repeats_options", [False, True])
def test_the_advised_flags_continue_it(stopped, repeats_options):
    flags, command = stopped
    simulate(f"run {command * repeats_options} {flags} {STOP}", status=75)
    assert "resuming from" in simulate(f"run {command * repeats_options} {flags}").stderr
    assert_finished()


@pytest.mark.parametrize("other", [f"{FIRST} --resume", "--extend -p 0.123"])
def test_another_job_is_refused_with_a_command_that_works(stopped, other):
    before = snapshot()
    message = simulate(f"run {other}", status=2).stderr
    assert snapshot() == before
    simulate(re.search("`hpcghca (.*)`", message)[1])
    assert_finished()


def test_merge_does_not_write_over_it(stopped):
    message = analyse("merge whole.nc -o hpcghca.nc --overwrite", status=2).stderr
    assert "unfinished run" in message


def test_the_wrong_flag_names_the_right_one():
    simulate(f"run {FIRST}")
    simulate(f"run --extend {MORE} {STOP}", status=75)
    assert "`hpcghca run --extend -o hpcghca.nc`" in simulate("run --resume", status=2).stderr


def test_a_checkpoint_that_a_kill_left_beside_its_finished_result_is_removed():
    simulate(f"run {FIRST} {STOP}", status=75)
    shutil.copytree("hpcghca.nc.checkpoint", "kept")
    simulate("run --resume")
    shutil.move("kept", "hpcghca.nc.checkpoint")
    assert "already finished" in simulate("run --resume").stderr
    assert not Path("hpcghca.nc.checkpoint").exists()


BRAIN = "--network ring:50 --threshold 0.5,1.5 --recovery 0.3 --stimulus 0.01,0.1 --steps 200"
SPREAD = "--network ring:50 -p 0.3,0.5 --trials 50"


@pytest.mark.parametrize(
    ("command", "whole", "part"),
    [("run", BRAIN, "--stimulus 0.1"), ("avalanches", SPREAD, "-p 0.5")],
)
@pytest.mark.parametrize("flags", ["--resume", "--resume --overwrite", "--extend"])
@pytest.mark.parametrize("has_checkpoint", [False, True])
def test_a_kill_loses_no_finished_point(command, whole, part, flags, has_checkpoint, monkeypatch):
    simulate(f"{command} {whole} -o whole.nc")
    if has_checkpoint:
        simulate(f"{command} {whole} {STOP}", status=75)
    shown = new_results(read_settings(Path("whole.nc")))
    simulate(f"{command} {re.sub(part.split()[0] + r' [^ ]+', part, whole)} -o part.nc")
    absorb(shown, some := read_results(Path("part.nc")))
    shown.provenance = some.provenance
    write_results(shown, Path("hpcghca.partial.nc"), overwrite=True)
    Path("part.nc").unlink()
    before = snapshot()
    assert "other settings" in simulate(f"{command} --resume --seed 2", status=2).stderr
    assert snapshot() == before
    begun, begin = [], Underway.__init__

    def watched(self, stream, edges, task, site):
        begun.append(task.point)
        begin(self, stream, edges, task, site)

    monkeypatch.setattr(Underway, "__init__", watched)
    simulate(f"{command} {flags}")
    assert begun
    assert not any(x.stimulus == 0.1 or x.p == 0.5 for x in begun)
    assert_finished()


@pytest.mark.parametrize("flags", ["", "--overwrite", "--overwrite --recovery 0.3"])
def test_a_finished_result_is_left_alone(flags):
    simulate(f"run {BRAIN}")
    before = snapshot()
    assert "already finished" in simulate(f"run --resume {flags}").stderr
    assert snapshot() == before


@pytest.mark.parametrize("command", ["run", "avalanches"])
@pytest.mark.parametrize("flags", ["--resume", "--resume --overwrite", "--extend --quiet"])
def test_nothing_stored_and_no_options_is_refused(command, flags):
    assert "nothing is stored for a.nc" in simulate(f"{command} {flags} -o a.nc", status=2).stderr
    assert not snapshot()
