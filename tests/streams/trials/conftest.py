import pytest

from support.operating import open_store
from support.service import api  # noqa: F401


@pytest.fixture(params=["sqlite", "postgresql"])
def store(request, tmp_path):
    with open_store(request, request.param, tmp_path / "data") as opened:
        yield opened
