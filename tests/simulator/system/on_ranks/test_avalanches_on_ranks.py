"""Avalanches give the same trials on any number of ranks."""

import pytest
from mpi4py import MPI

import hpcghca
from programs import assert_same_numbers

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(100)]


@pytest.mark.parametrize(
    "medium",
    [{"dimensions": 3, "p": "0.2,0.23"}, {"network": "random:500:6", "p": "0.1,0.2"}],
)
def test_all_ranks_give_the_trials_of_one(world, tmp_path, medium):
    folder, sweep = world.broadcast(tmp_path), {"trials": 2000, "max_steps": 60, "quiet": True}
    together = hpcghca.avalanches(**medium, **sweep, output=folder / "together.nc")
    if world.leads:
        alone = hpcghca.avalanches(**medium, **sweep, output=folder / "one.nc", comm=MPI.COMM_SELF)
        assert_same_numbers(together, alone)
