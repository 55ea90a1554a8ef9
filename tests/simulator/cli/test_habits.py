"""The command line, as people type at it."""

import math
import os
import re
import signal
from pathlib import Path

import psutil
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.cli import app
from hpcghca.cli.program import COMMANDS
from hpcghca.inputs.options import OF_COMMAND
from hpcghca_analysis.cli import app as analysis_app
from programs import analyse, csv_rows, finish, simulate, started, wait_until

TINY = "run --length 100 --stimulus 0.1 --steps 30"
LONG = "hpcghca run --length 1e6 -p 0.6 --stimulus 0.1 --steps 1e9"


def test_repeated_lists_are_joined_and_other_repeats_are_told():
    done = simulate(f"{TINY} -p 0.2 --p=0,5;0,9 --length 50 --seed 1 --seed 2")
    result = xr.load_dataset("hpcghca.nc")
    assert result.p.values.tolist() == [0.2, 0.5, 0.9]
    assert (result.length.values.tolist(), result.seed) == ([50, 100], 2)
    assert "--seed takes one value, so only the last counts: 2" in done.stderr
    assert len(csv_rows("theory -p 0 -p 1 --states 3 --states 4 --stimulus 0.1")) == 4


@pytest.mark.parametrize(
    ("program", "command", "hint"),
    [
        (simulate, "run -p 0.2 0.5", "-p 0.2,0.5"),
        (simulate, "run --states=3, 4, 5 --quiet", "--states 3,4,5"),
        (analyse, "theory --stimulus 1e-3 1e-2", "--stimulus 1e-3,1e-2"),
        (simulate, "run --stimulus log:-5:0:11", "did you mean log:1e-5:1e0:11?"),
        (simulate, "run --length log:2:6:5", "did you mean log:1e2:1e6:5?"),
        (simulate, "plot a.nc -o a.png", "hpcghca-analysis plot"),
        (analyse, "run -p 1", "hpcghca run"),
        (simulate, "-p 1", "hpcghca run -p"),
        (simulate, "sweep.toml", "hpcghca run sweep.toml"),
        (simulate, "run -o folder/", "one netCDF file, as in folder/run.nc"),
        (analyse, "merge a.nc -o folder/", "one netCDF file"),
        (analyse, "theory --tau 2", "--tau goes with --rate"),
        (analyse, "theory --rate 2 --stimulus 0.1", "either stimulus or rate"),
    ],
)
def test_hints(program, command, hint):
    (line,) = program(command, status=2).stderr.splitlines()
    assert hint in line
    assert not list(Path().iterdir())


def test_the_hints_know_every_command():
    for program in (app.app, analysis_app.app):
        names = tuple(command.name for command in program.registered_commands)
        assert COMMANDS[program.info.name] == names


def test_an_output_named_like_a_table_is_explained_first_and_still_written():
    first_line = simulate(f"{TINY} -o table.csv").stderr.splitlines()[0]
    assert "one netCDF file" in first_line
    assert "--format csv" in first_line
    assert analysis.open_result("table.csv").complete


def press_ctrl_c(job):
    """A terminal signals all processes of the foreground group."""
    family = [psutil.Process(job.pid), *psutil.Process(job.pid).children(recursive=True)]
    for member in family:
        if os.getsid(member.pid) == os.getsid(job.pid):
            member.send_signal(signal.SIGINT)
    return family


def test_ctrl_c_ends_a_shell_loop_after_the_checkpoint():
    with started(["bash", "-c", f"for name in a b; do {LONG} -o $name.nc; done"]) as loop:
        assert any("ETA" in line for line in loop.stderr)
        press_ctrl_c(loop)
        done = finish(loop)
    assert done.returncode == -signal.SIGINT
    assert "stopped by SIGINT, with a checkpoint" in done.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["a.nc.checkpoint", "a.partial.nc"]


def test_ctrl_c_is_heard_while_compiling():
    with started(LONG, HPCGHCA_CACHE_DIR="cache") as job:
        assert any("compiling" in line for line in job.stderr)
        wait_until(psutil.Process(job.pid).children)
        family = press_ctrl_c(job)
        done = finish(job)
    assert done.returncode == -signal.SIGINT
    assert done.stderr == "stopped by SIGINT while compiling, before any work\n"
    assert not list(Path().iterdir())  # the compiler did not get to store its work
    assert not any(member.is_running() for member in family)


def test_ctrl_c_at_the_end_of_a_run_is_not_lost(monkeypatch):
    monkeypatch.setattr(
        "hpcghca.running.console.Console.results", lambda *_: signal.raise_signal(signal.SIGINT)
    )
    with pytest.raises(KeyboardInterrupt):
        hpcghca.run(length=10, steps=3)
    assert analysis.open_result("hpcghca.nc").complete


def test_a_run_in_hertz_is_shown_in_hertz():
    options = "--rate 1,10,100,1000,4000 --tau 2 -p 0"
    header, first, *_ = simulate(f"run {options} --length 1e4 --steps 300").stdout.splitlines()
    shown = dict(zip(header.split(), first.split(), strict=False))
    assert shown["rate_hz"] == "1"
    assert float(shown["stationary_rate_hz"]) == pytest.approx(
        500 * float(shown["stationary_rate"])
    )
    compared, solved = csv_rows("compare hpcghca.nc"), csv_rows(f"theory {options}")
    for row, theory, rate in zip(compared, solved, (1, 10, 100, 1000, 4000), strict=True):
        exact = 500 / (2 - 1 / math.expm1(-rate / 500))
        assert float(row["rate_hz"]) == float(theory["rate_hz"]) == rate
        assert float(row["pair_hz"]) == float(theory["pair_hz"]) == pytest.approx(exact)
        assert float(row["stationary_rate_hz_stderr"]) == 500 * float(row["stationary_rate_stderr"])
    assert "rate_hz  firing_rate_hz" in analyse("compare hpcghca.nc").stdout
    *_, pair = csv_rows("range hpcghca.nc")
    assert float(pair["rate_90_hz"]) == pytest.approx(500 * math.log(4))  # λ = 3/4
    top, below = analysis.plot("hpcghca.nc", rate=[10, 100]).axes
    assert list(top.containers[0][0].get_xdata()) == [10, 100]
    assert top.lines[1].get_xydata()[0] == pytest.approx([10, float(compared[1]["pair"])])
    assert below.get_xlabel().endswith("(Hz)")


@pytest.mark.quick
@pytest.mark.parametrize("command", ["run", "avalanches"])
def test_the_help_begins_with_the_few_options_of_a_first_run(command):
    shown = simulate(f"{command} --help").stdout
    _, first, *others = re.split(r"\n\n(?=[A-Z].*:\n)", shown)
    flags = re.findall(r"^  (?:-\w, )?(--[\w-]+)", first, re.MULTILINE)
    assert first.startswith("For a first run")
    assert {"--p", "--output", "--length"} <= set(flags)
    assert len(flags) < 10 < 3 * len(others)
    assert all(x.flag in shown for x in OF_COMMAND[command].values())


@pytest.mark.parametrize("more", [{"steps": 300}, {"precision": "20%", "population": "eye=0:4"}])
def test_a_network_s_table_fits_a_terminal(more, capsys):
    folder = "derivatives/" * 6
    cohort = {f"{folder}sub-{x}_connectome.csv": "random:30:6" for x in "12"}
    hpcghca.run(cohort=cohort, threshold=[1, 2], stimulus=0.1, recovery=0.5, clusters=True, **more)
    header, *lines = capsys.readouterr().out.splitlines()
    assert max(map(len, [header, *lines])) <= 120
    assert {"network", "threshold", "firing_rate", "stderr", "cautions"} <= set(header.split())
    assert ("rate_of_eye" in header) == ("population" in more)
    assert "All rows have length 30, states 3, stimulus 0.1" in lines[4]
    assert "activity_std" in lines[4]
