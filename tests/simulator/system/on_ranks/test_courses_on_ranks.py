"""A course and populations give the same file on any number of ranks."""

from pathlib import Path

import pytest
from mpi4py import MPI

import hpcghca
from programs import assert_same_numbers

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(100)]


@pytest.mark.parametrize(
    "options",
    [
        {"length": 3e6, "stimulus": 0.02},
        {"length": 3e6, "stimulus": 1e-3, "engine": "packed", "exchange_every": 5},
        {"length": 3e7, "stimulus": 1e-4, "engine": "events"},
        {"dimensions": 2, "length": 1500, "stimulus": 0.02, "exchange_every": 3},
        {"network": "random:300:6", "stimulus": [0.01, 0.1], "population": "I=@nodes,inhibitory"},
    ],
)
def test_all_ranks_give_the_counts_of_one(world, tmp_path, options):
    folder = world.broadcast(tmp_path)
    if world.leads:  # which alone needs to see them
        Path("gains").write_text("1\n0\n0.3\n2\n0\n")
        Path("nodes").write_text("5\n17\n")
    sweep = {"p": 0.7, "course": "gains", "steps": 600, "burn_in": 20, "quiet": True, **options}
    together = hpcghca.run(**sweep, output=folder / "together.nc")
    if world.leads:
        alone = hpcghca.run(**sweep, output=folder / "alone.nc", comm=MPI.COMM_SELF)
        assert_same_numbers(together, alone)
