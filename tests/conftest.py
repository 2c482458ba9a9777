import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    folder = os.environ.get("ACTISTREAM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public recordings: set ACTISTREAM_TEST_DATA (see docs/development.md)")
    return Path(folder).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything is installed, so a skip means that something went untested."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report


def pytest_collection_modifyitems(items):
    """The longest file goes first, so that no process is left to run it alone."""
    items.sort(key=lambda item: item.path.name != "test_installation.py")


def pytest_make_parametrize_id(val, argname):
    """Compressed files hold the time of packing, and each process must give a test the same name."""
    return argname if isinstance(val, bytes) and not val.isascii() else None
