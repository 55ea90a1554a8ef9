"""Values, limits and run files."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import typer

from hpcghca import InputError
from hpcghca.cli.app import app
from hpcghca.inputs.options import OF_COMMAND, read_option
from hpcghca.inputs.values import integer, real, share
from hpcghca.running.extension import read_job
from programs import ROOT

pytestmark = pytest.mark.quick
CLEAN = 'length = [100, 1e3]\np = 0.5\nstimulus = "log:1e-3:1:4"\nburn-in = "auto"\nresume = true\n'


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("length", "1e8, 100_000_000,20", (20, 10**8)),
        ("length", "log:10:100:3", (10, 32, 100)),
        ("length", np.array([30, 20]), (20, 30)),
        ("stimulus", "0,LOG:1e-4:1:5", (0, 1e-4, 1e-3, 0.01, 0.1, 1)),
        ("p", "lin:0:1:11", tuple(k / 10 for k in range(11))),
        ("p", "0,3; 0,6", (0.3, 0.6)),
        ("precision", "0.1%", 1e-3),
        ("precision", " 1e-3", 1e-3),
        ("precision", "2 %", 0.02),
        ("length", "Auto", (math.inf,)),
        ("seed", str(2**63 - 1), 2**63 - 1),
        ("max_time", "90s", 90),
        ("max_time", "15m", 900),
        ("max_time", "1.5h", 5400),
        ("max_time", "1-02:03:04", 93784),
        ("max_time", "59:30", 3570),
        ("max_time", "90:00", 5400),
        ("max_time", "1:00:05", 3605),
        ("max_time", "2-12", 216_000),
        ("max_time", "0-1:30", 5400),
        ("max_time", "UNLIMITED", math.inf),
        ("checkpoint_every", "never", math.inf),
    ],
)
def test_values(name, given, expected):
    assert read_option(name, given) == expected


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"length": 2}, "--length: 2 is outside 3 to 1e12"),
        ({"length": "1e999999999"}, "outside"),
        ({"length": 10.5}, "not a whole number"),
        ({"length": True}, "not a number"),
        ({"states": 10_001}, "outside 3 to 10,000"),
        ({"p": "nan"}, "not a finite number"),
        ({"p": "0.1,,0.2"}, "not a number"),
        ({"p": []}, "empty"),
        ({"q": "0.1,0.2"}, "-q: '0.1,0.2' is not a number"),
        ({"stimulus": "0,01"}, "a comma separates values"),
        ({"stimulus": "log:0:1:5"}, "above 0"),
        ({"stimulus": "lin:0:1:1e9"}, "outside"),
        ({"stimulus": 0.1, "rate": 5}, "not both"),
        ({"rate": "1e5,1e6"}, "same stimulus"),
        ({"precision": "1%", "steps": 5}, "either steps or precision"),
        ({"precision": 5}, "for per cent, write 1%"),
        ({"precision": "0%"}, "outside"),
        ({"length": "auto", "steps": 9}, "leave out --steps"),
        ({"length": "auto,100", "precision": 0.01}, "not a number"),
        ({"extend": True, "overwrite": True, "p": 1}, "give one of them"),
        ({"engine": "fast"}, "neither auto nor packed nor events"),
        ({"steps": 0}, "--steps"),
        ({"boundary": "closed"}, "neither periodic nor open"),
        ({"max_time": "30"}, "not a duration"),
        ({"max_time": "1:2:3:4"}, "not a duration"),
        ({"max_time": "5:60"}, "not a duration"),
        ({"exchange_every": 257}, "outside 1 to 256"),
        ({"p": "lin:0:1:1000", "stimulus": "lin:0:1:1000"}, "limit is 100,000"),
        ({"length": 1e12, "steps": 1e12}, "above the limit"),
        ({"length": 100, "raster_cells": "0:101"}, "ends beyond 100"),
        ({"length": 1e8, "raster_cells": "0:7e7"}, "the raster has"),
        ({"lenght": 5}, "did you mean length"),
    ],
)
def test_refusals_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        read_job(None, options)


def test_derived_parameters():
    settings = read_job(None, {"p": 0.6, "rate": [1e-9, 500], "tau": 2}).settings
    assert settings.q_for(0.6) == 0.84
    assert settings.stimulus == pytest.approx([2e-12, 1 - math.exp(-1)], rel=1e-11, abs=0)


def job_from(content, **options):
    Path("run.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_job("run.toml", options)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-32")),
        ("# résumé\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace("\n", "  # why\n\n"),
        CLEAN.upper(),
        CLEAN.replace("burn-in", "burn_in"),
        CLEAN.replace('"auto"', "“auto”"),
        CLEAN.replace("0.5", '"0,5;0,5"'),
        "My first sweep\n\n" + CLEAN,
    ],
)
def test_run_files_as_people_save_them(content):
    assert job_from(content) == job_from(CLEAN)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("0.5", "0,5"), "line 2.*decimal point"),
        (CLEAN.replace("0.5", "1.5"), "line 2: p: 1.5 is outside 0 to 1"),
        (CLEAN + "step = 5", "line 6: unknown option 'step'; did you mean steps"),
        (CLEAN + "P = 1", "line 6: P is given twice"),
        ("steps 500\n" + CLEAN, "line 1"),
        (CLEAN.encode("utf-16-le"), "not a text file in UTF-8"),
        (b"\x89HDF\0\0\1abcdefgh", "not a text file"),
        ("", "holds no options"),
    ],
)
def test_unclear_run_files_name_the_line(content, cause):
    with pytest.raises(InputError, match=cause):
        job_from(content)


def test_the_command_line_wins():
    job = job_from(CLEAN, p="1", rate="10", resume=False)
    assert (job.settings.p, job.settings.rate, job.resume) == ((1,), (10,), False)
    assert job_from("rate = 10", stimulus="0.5").settings.stimulus == (0.5,)
    sized = job_from("steps = 10", precision="1%").settings
    assert (sized.steps, sized.precision, sized.length) == (None, 0.01, (math.inf,))


@pytest.mark.parametrize("command", OF_COMMAND)
def test_help_and_manual_give_every_option_and_each_stated_default_is_accepted(command):
    flags = {x.name: x for x in typer.main.get_command(app).commands[command].params}
    manual = (ROOT / "docs" / "options.md").read_text()
    plain, tried = read_job(None, {}, command=command), 0
    for name in OF_COMMAND[command]:
        assert f"`{flags[name].opts[0]}" in manual
        if stated := re.search(r"\[default: (.*?)(, .*)?\]", flags[name].help):
            assert read_job(None, {name: stated[1]}, command=command) == plain, name
            tried += 1
    assert tried > 12


@pytest.mark.parametrize("command", OF_COMMAND)
def test_both_ends_of_each_limit_are_accepted_as_typed(command):
    numbers = [x for x in OF_COMMAND[command].values() if x.form.reader in (integer, real, share)]
    assert len(numbers) > 10
    for declared in numbers:
        for limit in declared.form.limits:
            assert np.ravel(declared.read(repr(limit))).tolist() == [
                declared.form.reader(limit, 0, 1e300)
            ]


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("avalanches", {"trails": 5}, "avalanches: unknown option 'trails'; did you mean trials?"),
        ("avalanches", {"replica": 5}, "avalanches: unknown option 'replica'"),
        ("avalanches", {"engine": "auto"}, "avalanches: engine belongs to `hpcghca run`"),
        (
            "run",
            {"trials": 5},
            "run: trials belongs to `hpcghca avalanches`; did you mean --replicas?",
        ),
    ],
)
def test_a_wrong_name_is_blamed_on_its_own_command(command, options, message):
    with pytest.raises(InputError) as refusal:
        read_job(None, options, command=command)
    assert str(refusal.value) == message


def test_the_shipped_run_files_are_valid():
    jobs = [read_job(path, {}) for path in (ROOT / "jobs").rglob("*.toml")]
    assert len(jobs) == 10
