import pytest

from actistream.connectors.google_health import background
from support.google_health.clinic import running_clinic
from support.google_health.stand_in import StandIn
from support.service import api  # noqa: F401


@pytest.fixture
def google(monkeypatch):
    """Three days of history, unless a test asks for more."""
    monkeypatch.setattr(background, "_LOOK_INTERVAL_S", 0.1)
    monkeypatch.setattr(background, "_REVOKE_INTERVAL_S", 0.2)
    with StandIn() as stand_in:
        for name, value in (stand_in.variables | {"ACTISTREAM_GOOGLE_HISTORY_DAYS": "3"}).items():
            monkeypatch.setenv(name, value)
        yield stand_in


@pytest.fixture
def clinic(google, tmp_path):
    with running_clinic(tmp_path, google) as running:
        yield running
