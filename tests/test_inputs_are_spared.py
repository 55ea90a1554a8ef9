"""No command writes over a file that it reads."""

import os
from pathlib import Path

import pytest

from programs import DATA, analyse, simulate, snapshot

EDGES = "a,b\nb,c\nc,a\n"
SMALL = "--edges undirected -p 0.5 --stimulus 0.1 --steps 9"


@pytest.mark.parametrize("flags", ["", "--overwrite", "--resume --overwrite"])
@pytest.mark.parametrize(
    "command",
    [
        f"run --network w.csv {SMALL} -o w.csv",
        f"run --network w.csv {SMALL} -o ./link.nc",
        f"run --network link.nc {SMALL} -o hard.nc",
        f"run --cohort *.csv {SMALL} -o x.csv",
        f"run --network w.partial.nc {SMALL} -o w.nc",
        f"run --network w.lock {SMALL} -o w",
        "run job.toml -o job.toml",
        "avalanches --network w.csv --edges undirected -p 0.5 -o w.csv",
    ],
)
def test_the_simulator(command, flags):
    for name in ("w.csv", "x.csv", "w.partial.nc", "w.lock"):
        Path(name).write_text(EDGES)
    Path("job.toml").write_text("length = 9\nsteps = 9\n")
    Path("link.nc").symlink_to("w.csv")
    os.link("w.csv", "hard.nc")
    before = snapshot()
    said = simulate(f"{command} {flags}", status=2).stderr
    assert "is an input" in said or "w.partial.nc is not an hpcghca result" in said
    assert snapshot() == before


@pytest.mark.parametrize("command", ["plot run.png -o run.png", "fit table.png -o link.png"])
def test_the_analysis(command):
    simulate("run --length 9 --steps 9 -o run.png")
    Path("table.png").write_bytes((DATA / "tables" / "falling.csv").read_bytes())
    Path("link.png").symlink_to("table.png")
    before = snapshot()
    assert "is an input" in analyse(f"{command} --overwrite", status=2).stderr
    assert snapshot() == before
