import pytest

from support.bridge_payloads import HUB_SECRET
from support.connected import Patient
from support.service import running_service


@pytest.fixture(scope="module")
def shared_api(tmp_path_factory):
    """It takes the webhooks of Open Wearables too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ACTISTREAM_OPEN_WEARABLES_SECRET", HUB_SECRET)
        with running_service(tmp_path_factory.mktemp("service")) as running:
            patch.undo()
            yield running


@pytest.fixture
def patient(shared_api):
    return Patient(shared_api)
