"""Advice that names a flag or a command is followed, on each kind of run where it can appear."""

import ast
import re
import shlex
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xarray as xr

import hpcghca
import hpcghca_analysis as analysis
from hpcghca.estimates import cautions
from hpcghca.estimates.cautions import Caution
from hpcghca.running.extension import read_job
from hpcghca.storage import networks
from programs import ROOT, analyse, assert_same_numbers, simulate

RUNS = {
    "chain": {"length": 100, "steps": 50},
    "endless chain": {"precision": 0.1},
    "lattice": {"dimensions": 2, "length": 20},
    "precise lattice": {"dimensions": 3, "length": 9, "precision": 0.1},
    "network": {"network": "ring:30", "trace": True},
    "precise network": {"network": "ring:30", "precision": 0.1},
    "realisations": {"network": "random:30:4", "realisations": 5},
    "cohort": {"cohort": ["ring:30", "ring:40"]},
}
RAISED = {"length": 200, "realisations": 6, "precision": 0.05}
RAISED |= {"start": "rest,saturated", "extend": True, "resume": True}
SMALL = "-p 0.5 --stimulus 0.1 --steps 50"
MEDIA = "--length 90", "--dimensions 2 --length 9", "--network ring:30", "--cohort ring:20,ring:30"
OTHERS_FLAGS = {"--mpi", "--pty"}  # srun's


def follow(message):
    """Run the command that the message quotes."""
    program, *words = shlex.split(re.search("`(hpcghca[^`]*)`", message)[1])
    return (simulate if program == "hpcghca" else analyse)(words)


def test_each_flag_in_a_message_exists():
    commands = [(simulate, x) for x in ("run", "avalanches", "bench", "doctor", "template")]
    names = re.findall(r"^  (\w+)  ", analyse("--help").stdout, re.MULTILINE)
    helps = [
        program(f"{x} --help").stdout for program, x in commands + [(analyse, x) for x in names]
    ]
    known = set(re.findall(r"--[a-z][a-z-]+", " ".join([*helps, simulate("--help").stdout])))
    for source in [*(ROOT / "hpcghca").rglob("*.py"), *(ROOT / "analysis").rglob("*.py")]:
        texts = (
            x.value for x in ast.walk(ast.parse(source.read_text())) if type(x) is ast.Constant
        )
        sentences = " ".join(x for x in texts if isinstance(x, str) and " " in x)
        named = set(re.findall(r"--[a-z][a-z-]*[a-z](?![a-z-])", sentences))
        assert named <= known | OTHERS_FLAGS, source


@pytest.mark.parametrize("kind", RUNS)
def test_a_run_takes_the_flags_of_its_cautions(kind):
    given = RUNS[kind] | {"p": 0.5, "stimulus": 0.1}
    settings = read_job(None, given).settings
    possible = [x for x in Caution if x != Caution.BISTABLE or settings.network]
    for caution in possible:
        (line,) = cautions.warnings([settings.point(0)], [caution], {}, settings.target, "a.nc")
        cure = line.split(";", 1)[1].replace("leave out --steps", "")
        for name in re.findall(r"--([a-z-]+)", cure):
            options = {key: x for key, x in given.items() if (key, name) != ("steps", "precision")}
            assert read_job(None, options | {name: RAISED[name]}), cure


@pytest.mark.parametrize("medium", MEDIA)
def test_files_of_other_steps_are_run_again(medium):
    simulate([*f"run {medium} {SMALL}".split(), "--output=-a $b.nc"])
    simulate(f"run {medium} -p 0.7 --stimulus 0.1,0.2 --steps 60 -o b.nc")
    follow(analyse(["merge", "b.nc", "./-a $b.nc", "-o", "c.nc"], status=2).stderr)
    follow(analyse(["merge", "./-a $b.nc", "b.nc", "-o", "c.nc"], status=2).stderr)
    for name in ("-a $b.nc", "b.nc"):
        assert xr.load_dataset(name).p.values.tolist() == [0.5, 0.7]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (f"run --length 90 {SMALL}", "run --length 90 -p 0.5 --stimulus 0.1 --steps 60"),
        (f"run --length 9 {SMALL}", f"run --dimensions 2 --length 9 {SMALL}"),
        (f"run --network ring:9 {SMALL}", f"run --network ring:9 --normalise {SMALL}"),
        (f"run --length 9 {SMALL}", "avalanches --length 9 -p 0.5 --trials 9"),
    ],
)
def test_merge_names_no_command_that_cannot_help(one, other):
    simulate(f"{one} -o a.nc")
    simulate(f"{other} -o b.nc")
    assert "hpcghca run --" not in analyse("merge a.nc b.nc -o c.nc", status=2).stderr


@pytest.mark.parametrize("medium", MEDIA)
@pytest.mark.parametrize(
    ("own", "later"),
    [
        ("run --stimulus 0.1 --steps 50", "--first-replica 1"),
        ("avalanches --trials 40", "--first-trial 40"),
    ],
)
def test_the_gaps_of_a_merged_file_are_filled(medium, own, later):
    simulate(f"{own} {medium} -p 0.2,0.5 --quiet -o a.nc")
    simulate(f"{own} {medium} -p 0.5 {later} --quiet -o b.nc")
    follow(analyse(["merge", "a.nc", "b.nc", "-o", "it's; both.nc"]).stderr)
    assert xr.load_dataset("it's; both.nc").complete


def test_trials_that_other_files_hold_count_once():
    pieces = (0, 100), (100, 50), (100, 100), (50, 100), (120, 10)
    files = [
        hpcghca.avalanches(p=0.7, first_trial=x, trials=count, output=f"{x}-{count}.nc", quiet=True)
        for x, count in pieces
    ]
    with pytest.warns(UserWarning, match="count once"):
        merged = analysis.merge(files, "all.nc")
    assert_same_numbers(merged, whole := hpcghca.avalanches(p=0.7, trials=200, quiet=True))
    assert_same_numbers(analysis.merge(whole, "copy.nc"), whole)


@pytest.mark.parametrize("repeated", ["", "--network w.npy -p 0.2 --stimulus 0.1 --steps 1e6"])
def test_a_changed_network_that_the_checkpoint_lacks(monkeypatch, repeated):
    monkeypatch.setattr(networks, "MAX_STORED_EDGES", 0)
    np.save("w.npy", weights := 1 - np.eye(9))
    run = "run --network w.npy -p 0.2 --stimulus 0.1 --steps 1e6 --max-time 0.000001s"
    simulate(run, status=75)
    np.save("w.npy", 2 * weights)
    said = simulate(f"run {repeated} --resume", status=2).stderr
    assert "bring its earlier content back" in said
    assert "--resume" not in said
    np.save("w.npy", weights)
    simulate(f"run {repeated} --resume")


@pytest.mark.parametrize("medium", MEDIA)
def test_a_raster_is_asked_of_runs_alone(medium):
    simulate(f"avalanches {medium} -p 0.2 --trials 9 -o a.nc")
    assert "--raster" not in (said := analyse("spikes a.nc", status=2).stderr)
    assert "`hpcghca-analysis avalanches`" in said
    analyse("avalanches a.nc")
    simulate(f"run {medium} {SMALL} -o plain.nc")
    assert "--raster-cells or --raster-steps" in analyse("spikes plain.nc", status=2).stderr
    for window in ("--raster-cells", "--raster-steps"):
        simulate(f"run {medium} {SMALL} {window} 0:5 --overwrite")
        analyse("spikes hpcghca.nc")


RING, FEW = "--network ring:30", "-p 0.5 --trials 40"
CURVE = "-p 0.3 --steps 3000 --stimulus"
# What comes before; the command that gets the advice; the advice; and the commands that follow it.
CURES = [
    ("", f"run {SMALL} --clusters", "--network ring:L", f"run {SMALL} --clusters {RING}"),
    (
        "",
        f"run {RING} -p 0.5 --stimulus 0.1 --trace --steps 4e7",
        "lower --trace-steps",
        f"run {RING} -p 0.5 --stimulus 1e-4 --trace --steps 4e7 --trace-steps 50",
    ),
    (
        "",
        "run -p 0.5 --stimulus 0.1 --length auto --steps 50",
        "leave out --steps",
        "run -p 0.5 --stimulus 0.1 --length auto",
    ),
    (
        "",
        f"run {RING} {SMALL} --engine events",
        "--engine auto",
        f"run {RING} {SMALL} --engine auto",
    ),
    (
        "",
        f"run --network ring:3000 {SMALL} --coactivation",
        "--raster-cells and --raster-steps",
        f"run --network ring:3000 {SMALL} --raster-cells 0:3000 --raster-steps 0:50",
    ),
    ("", f"run {RING} {SMALL} --density 0.01", "use --keep", f"run {RING} {SMALL} --keep 0.1"),
    (
        "",
        f"avalanches {FEW} --boundary open",
        "give --length",
        f"avalanches {FEW} --boundary open --length 9",
    ),
    (
        "",
        f"avalanches {RING}",
        "`hpcghca-analysis network`",
        f"!network ring:30; avalanches {RING} {FEW}",
    ),
    (
        "",
        f"run --network random:30:4 {SMALL} --replicas 2",
        "--realisations instead",
        f"run --network random:30:4 {SMALL} --realisations 5 --overwrite",
    ),
    (
        "",
        f"run --network random:9:8 {SMALL} --weights uniform --clusters",
        "--density, such as 0.2",
        f"run --network random:9:8 {SMALL} --weights uniform --clusters --density 0.2 --overwrite",
    ),
    (
        f"run {RING} {SMALL}",
        f"run {RING} {SMALL} -p 0.6 --resume",
        "pass --extend",
        f"run {RING} {SMALL} -p 0.6 --resume --extend",
    ),
    (
        f"avalanches {FEW}",
        f"avalanches {FEW} -p 0.6 --resume",
        "pass --extend",
        f"avalanches {FEW} -p 0.6 --resume --extend",
    ),
    (
        f"avalanches {FEW} --first-trial 40",
        "avalanches --extend --first-trial 0",
        "another file, and merge",
        f"avalanches {FEW} -o a.nc; !merge a.nc hpcghca.nc -o b.nc",
    ),
    (
        f"run {SMALL} --length 9 --first-replica 1 --raster-steps 0:5",
        "run --extend --first-replica 0",
        "--first-replica 1 or more",
        "run --extend --first-replica 2",
    ),
    (
        f"avalanches --network random:99:4 {FEW} --realisations 2",
        "!avalanches hpcghca.nc",
        "add more with --extend",
        "avalanches --extend --realisations 8",
    ),
    (
        f"run {SMALL} --length 99",
        "!transition hpcghca.nc",
        "--network ring:L",
        f"run {RING} {SMALL} -p 0.1,0.3 --overwrite; !transition hpcghca.nc",
    ),
    (
        f"run {RING} {SMALL}",
        "!plot hpcghca.nc --kind clusters -o a.png",
        "run with --clusters",
        f"run {RING} {SMALL} --clusters --overwrite; !plot hpcghca.nc --kind clusters -o a.png",
    ),
    (
        "run --length 99 -p 0.5 --stimulus 0",
        "!plot hpcghca.nc -o a.png",
        "--axes linear",
        "!plot hpcghca.nc -o a.png --axes linear",
    ),
    *(
        (
            f"run {medium} {CURVE} log:0.1:1:6",
            "!range hpcghca.nc",
            "stimuli with --extend",
            "run --extend --stimulus log:1e-4:0.1:10",
        )
        for medium in ("--length 999", "--dimensions 2 --length 30", "--network ring:999")
    ),
]


def command(line, status=0):
    """One of `hpcghca`, or after a `!` one of `hpcghca-analysis`. Returns all that it says."""
    done = (analyse if line.startswith("!") else simulate)(line.removeprefix("!"), status)
    return done.stdout + done.stderr


@pytest.mark.parametrize(("before", "asking", "advice", "following"), CURES)
def test_a_cure_works(before, asking, advice, following):
    if before:
        command(before)
    assert advice in command(asking, status=mock.ANY)
    assert not any(advice in command(line) for line in following.split("; "))
    if before and "--extend" in following and asking.startswith("!"):
        assert advice not in command(asking)


def test_a_sweep_that_is_too_wide_gets_more_points():
    sweep = "avalanches --network random:3000:10 --trials 3000 --max-steps 64"
    simulate(f"{sweep} -p 0.03,0.3 -o wide.nc")
    assert "between 0.03 and 0.3" in analyse("avalanches wide.nc").stdout


def test_a_carriage_return_starts_no_row():
    Path("w.csv").write_text('source,target\n"a\r=1+1",b\nb,c\nc,"a\r=1+1"\n', newline="")
    simulate("run --network w.csv --edges undirected -p 0.5 --stimulus 0.5 --raster-steps 0:9")
    printed = analyse("spikes hpcghca.nc --format csv").stdout
    assert "=1+1" in printed
    assert "\r" not in printed


def test_a_trace_can_be_multiplied_in_its_own_type():
    """As mrestimator does, which the manual says takes it as it is."""
    run = hpcghca.run(network="ring:2e5", p=0, stimulus=0.5, steps=20, trace=True, quiet=True)
    trace = xr.load_dataset(run).trace.values
    assert trace.min() ** 2 > 2**31
    np.testing.assert_array_equal(trace * trace, trace.astype(float) ** 2)


def test_each_job_script_asks_for_its_memory():
    scripts = [x for x in (ROOT / "jobs").rglob("*") if x.suffix in (".sh", ".sbatch")]
    assert len(scripts) == 8
    assert all("#SBATCH --mem-per-cpu=" in script.read_text() for script in scripts)
