import os
import signal
import tempfile

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    if "HPCGHCA_TEST_REFERENCES" not in os.environ:
        folder = tempfile.TemporaryDirectory()
        os.environ["HPCGHCA_TEST_REFERENCES"] = folder.name
        config.add_cleanup(folder.cleanup)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def hearing_ctrl_c():
    """A shell's background job ignores SIGINT, and would pass that on to all that it starts."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """pytest-mpi skips quietly when it lacks ranks, so here every skip is a failure."""
    report = yield
    if report.skipped:
        report.outcome = "failed"
    return report
