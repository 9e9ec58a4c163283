"""Settings and fixtures shared by tests/ and hil/."""

import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.shared import shared_path

settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# What `--quick` runs, less the tests that read real recordings. None of it needs a system package.
QUICK = tuple(
    f"tests/{start}"
    for start in (
        *("config", "dsp", "formats", "learn", "scoring", "setup", "simulate", "store", "test_released"),
        *("drivers/test_contract", "protocol/test_gaitframe", "recognition/test_contract"),
    )
)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="only the fast tests, which need no system package")


def pytest_ignore_collect(collection_path, config):
    name = collection_path.relative_to(config.rootpath).as_posix() if config.getoption("quick") else ""
    return (name and not any(name.startswith(start) or start.startswith(name) for start in QUICK)) or None


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        items[:] = [item for item in items if "data" not in item.fixturenames]


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    return shared_path("data")


@pytest.fixture(autouse=True)
def private_store(tmp_path, monkeypatch):
    """No test touches the user's own store or configuration."""
    monkeypatch.setenv("GAITD_STORE", str(tmp_path / "store"))
    monkeypatch.setenv("GAITD_CONFIG", str(tmp_path / "gaitd.toml"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything must run, so a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"skipped under CI=true: {report.longrepr}"
    return report
