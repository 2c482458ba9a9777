from contextlib import closing

import pytest

from support.mail import MailServer
from support.push import push_service
from support.service import running_service


@pytest.fixture(scope="module")
def subscribe():
    with push_service() as subscribe:
        yield subscribe


@pytest.fixture(scope="module")
def mail():
    with closing(MailServer()) as server:
        yield server


@pytest.fixture(scope="module")
def api(tmp_path_factory, mail):
    """Tests keep to subjects of their own. No hour is quiet unless a test makes it so."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "WEBHOOK_ALLOW_PRIVATE": "true",
            "MAIL_URL": mail.url,
            "PUSH_CONTACT": "mailto:operator@example.org",
            "QUIET_START": "00:00",
            "QUIET_END": "00:00",
        }.items():
            patch.setenv(f"ACTISTREAM_{name}", value)
        with running_service(tmp_path_factory.mktemp("service"), public_url="http://127.0.0.1:1") as running:
            yield running
