"""A sweep on a network gives the same file on any number of ranks."""

import pytest
from mpi4py import MPI

import hpcghca
from programs import assert_same_numbers

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(100)]


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": "1,2", "recovery": 0.3, "steps": 200, "trace": True, "raster_steps": "0:9"},
        {"p": "0.05,1.5", "precision": "5%", "start": "active"},
    ],
)
def test_all_ranks_give_the_counts_of_one(world, tmp_path, options):
    folder = world.broadcast(tmp_path)
    sweep = {"network": "small-world:500:6:0.3", "weights": "exponential", "clusters": True}
    sweep |= {"stimulus": "1e-3,0.2", "replicas": 3, "quiet": True, **options}
    together = hpcghca.run(**sweep, output=folder / "together.nc")
    if world.leads:
        alone = hpcghca.run(**sweep, output=folder / "alone.nc", comm=MPI.COMM_SELF)
        assert_same_numbers(together, alone)
