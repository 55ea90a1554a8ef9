import pytest

from hpcghca.parallel.world import Group, mpi


@pytest.fixture
def world():
    return Group(mpi().COMM_WORLD)
