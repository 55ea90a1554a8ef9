import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """pytest-mpi skips quietly when it lacks ranks, so here every skip is a failure."""
    report = yield
    if report.skipped:
        report.outcome = "failed"
    return report
