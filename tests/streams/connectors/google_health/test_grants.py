"""Consent, the life of the tokens, and the end of a connection."""

import gzip
import io
import logging

import httpx
import pytest
from sqlalchemy import select

from actistream.connectors.google_health.connector import GoogleHealth
from actistream.connectors.google_health.oauth import Grant
from actistream.connectors.sealing import Seal, Unreadable
from actistream.errors import UserError
from actistream.operations import erasure
from actistream.operations.backup import restore_backup, write_backup
from actistream.store.database import Database
from actistream.store.schema.grants import grants
from support.google_health.accounts import SCOPE_OF, Account, simulated_account
from support.google_health.clinic import MovableClock, daily_steps, running_clinic
from support.pages import text_of
from support.portal import patient_client
from support.service import eventually, running_service


def stored_grants(clinic):
    with clinic.database.read() as connection:
        return connection.execute(select(grants)).all()


def connected(clinic):
    account = simulated_account("a1", clinic.now, 5)
    clinic.connect("p1", account)
    clinic.settle("p1")
    return account


def test_an_answer_that_is_not_this_browsers_own_connects_nothing(clinic):
    phone, other, account = patient_client(clinic, "p1"), patient_client(clinic, "p2"), Account("a1")

    def refusal(client, address):
        answer = client.get(address)
        assert answer.status_code == 400
        assert not stored_grants(clinic)
        return text_of(answer)

    earlier = httpx.URL(clinic.way_back(phone, account))
    back = httpx.URL(clinic.way_back(phone, account))
    for state in ("wrong", "", "ü", earlier.params["state"]):
        assert "not for the connection that you began" in refusal(phone, back.copy_set_param("state", state))
    # The right state with another attempt's code, which PKCE stops.
    assert "used already" in refusal(phone, back.copy_set_param("code", earlier.params["code"]))
    assert "not begun in this browser" in refusal(other, back)
    other.cookies["actistream_google"] = phone.cookies["actistream_google"]
    assert "not begun in this browser" in refusal(other, back)
    assert clinic.stranger.get(back).headers["location"].startswith("/sign-in")
    assert clinic.admin.get(back).status_code == 403
    clinic.clock.ahead_s += 1801
    assert "over half an hour" in refusal(phone, back)

    assert "not given your permission" in refusal(phone, clinic.way_back(phone, account, "Cancel"))
    assert "tick at least one" in refusal(
        phone, clinic.way_back(phone, Account("a2", scopes={SCOPE_OF["sleep"]}))
    )
    assert "not set up in the Google" in refusal(
        phone, clinic.way_back(phone, Account("a3", is_linked=False))
    )
    assert clinic.link("p1") is clinic.link("p2") is None


def test_one_account_cannot_feed_two_patients(clinic):
    account = connected(clinic)
    phone = patient_client(clinic, "p2")
    assert "connected to someone else" in text_of(phone.get(clinic.way_back(phone, account)))
    assert (clinic.link("p1").state, clinic.link("p2")) == ("connected", None)


def test_a_token_is_refreshed_when_it_is_old_or_refused(clinic):
    account = connected(clinic)
    for refreshes, wait_s in ((0, 901), (1, 3600), (1, 901)):
        clinic.wait("p1", wait_s)
        assert account.refreshes == refreshes
    clinic.google.authority.access_tokens.clear()
    account.wear(clinic.now, [9] * 9)
    clinic.wait("p1", 901)
    assert account.refreshes == 2
    assert clinic.steps("p1") == daily_steps(account)


def test_a_dead_grant_asks_to_reconnect_which_catches_up(clinic):
    account = connected(clinic)
    clinic.google.authority.withdraw(account)
    clinic.wait("p1", 901)
    assert clinic.link("p1").state == "reconnect"

    account.delete(clinic.now - 280, clinic.now - 250)
    account.wear(clinic.now, [2] * 8000)
    clinic.clock.ahead_s += 8000 * 60
    clinic.connect("p1", account)
    clinic.settle("p1")
    assert (clinic.link("p1").state, clinic.link("p1").problem) == ("connected", None)
    assert clinic.steps("p1") == daily_steps(account)
    # Revoking the old grant would take the new one with it.
    clinic.connect("p1", account)
    eventually(lambda: len(stored_grants(clinic)) == 1)
    assert account in clinic.google.authority.refresh_tokens.values()


@pytest.mark.parametrize("ending", ["disconnect", "discharge", "erase"])
def test_an_ending_revokes_the_grant_and_takes_no_more(clinic, ending, monkeypatch):
    account = connected(clinic)
    before = clinic.steps("p1")
    if ending == "disconnect":
        assert clinic.service.connectors.get(GoogleHealth).end("p1")
    elif ending == "discharge":
        clinic.admin.put(
            "/v1/subjects/p1", json={"programme": {"discharged_on": "2020-01-01"}}
        ).raise_for_status()
        clinic.service.connectors.tidy()
    else:
        # Long enough for the grant to come up for revoking while its link is still there.
        monkeypatch.setattr(erasure, "SETTLE_S", 1)
        erasure.erase_subject(clinic.database, "p1", None, 10, clinic.clock())
    eventually(lambda: not stored_grants(clinic))
    assert not clinic.google.authority.refresh_tokens
    clinic.notify(account.notification(clinic.now - 5, clinic.now))
    if ending == "erase":
        assert (clinic.link("p1"), clinic.items("/v1/subjects")) == (None, [])
    else:
        link = clinic.link("p1")
        assert (link.state, link.account, link.due_at, clinic.steps("p1")) == ("ended", None, None, before)


def test_no_token_is_in_a_log_an_export_the_store_or_a_backup_and_only_the_key_restores(
    google, tmp_path, caplog, monkeypatch
):
    caplog.set_level(logging.DEBUG, "actistream")
    clock, backup = MovableClock(), io.BytesIO()
    with running_clinic(tmp_path / "first", google, clock) as clinic:
        account = connected(clinic)
        account.faults = [500, "garbled", 401]
        clinic.wait("p1", 3600)
        write_backup(clinic.database, backup, clock())
        paths = [f"/v1/export?format={form}" for form in ("csv", "fhir", "omh")]
        paths += ["/v1/audit", "/v1/subjects/p1", "/patients/p1", "/operations", "/metrics"]
        seen = [clinic.admin.get(path).raise_for_status().content for path in paths]
        seen += [path.read_bytes() for path in (tmp_path / "first").glob("actistream.db*")]
        [row] = stored_grants(clinic)
    unpacked = gzip.decompress(backup.getvalue())
    assert row.sealed.encode() in unpacked
    assert account.refreshes == 2
    seen += [unpacked, "".join(r.getMessage() for r in caplog.records if r.name != "httpx").encode()]
    secrets = [*google.authority.issued, *list(google.variables.values())[2:]]
    assert not [secret for secret in secrets for text in seen if secret.encode() in text]

    restored = Database.in_folder(tmp_path / "second")
    restore_backup(restored, io.BytesIO(backup.getvalue()))
    restored.close()
    account.wear(clinic.now, [8] * 8)
    monkeypatch.setenv("ACTISTREAM_TOKEN_KEYS", "x" * 32)
    with running_clinic(tmp_path / "second", google, clock) as clinic:
        clinic.wait("p1", 3600)
        assert clinic.link("p1").is_open
        assert "ACTISTREAM_TOKEN_KEYS" in clinic.link("p1").problem
    monkeypatch.setenv("ACTISTREAM_TOKEN_KEYS", f"{'x' * 32},{'k' * 32}")
    with running_clinic(tmp_path / "second", google, clock) as clinic:
        clinic.wait("p1", 3600)
        assert clinic.steps("p1") == daily_steps(account)
        [row] = stored_grants(clinic)
    assert Seal(["x" * 32]).open(row.sealed, Grant).account == "a1"
    with pytest.raises(Unreadable):
        Seal(["k" * 32]).open(row.sealed, Grant)


def test_it_is_off_unless_set_up(api):
    assert not api.service.connectors.get(GoogleHealth).is_set_up
    assert "not set up" in text_of(patient_client(api, "p1").get("/me/device/google-health/start"))
    assert api.client_with("None").post("/v1/connect/google-health", json={}).status_code == 401


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("TOKEN_KEYS", ""),
        ("TOKEN_KEYS", "short"),
        ("GOOGLE_CLIENT_SECRET", ""),
        ("GOOGLE_STAND_IN", "nonsense"),
    ],
)
def test_half_a_set_up_is_refused_at_the_start(google, tmp_path, monkeypatch, name, value):
    monkeypatch.setenv(f"ACTISTREAM_{name}", value)
    with pytest.raises(UserError, match=name), running_service(tmp_path, public_url=google.url):
        pass
