import pytest

from hpcghca.system.mpi.groups import Group
from hpcghca.system.mpi.library import mpi


@pytest.fixture
def world():
    return Group(mpi().COMM_WORLD)
