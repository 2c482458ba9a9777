"""Signing in through a real OpenID provider."""

import socket
import time
from contextlib import ExitStack

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import OctKey, RSAKey
from msgspec.structs import replace

from actistream.access.identities import Identity, recognise
from actistream.access.settings import OidcSettings
from actistream.errors import UserError
from actistream.web import openid
from support.openid import SECRET, log_in, openid_provider
from support.pages import text_of
from support.service import make_key, make_panel, minutes_record, running_service

# As behind a proxy: the tests hand the provider's answer to the service's real port.
PUBLIC_URL = "http://127.0.0.1:1"
ROLES = '{"heart-nurses": {"Heart": "member"}, "heart-readers": {"heart": "viewer", "Gone": "viewer"}}'


@pytest.fixture(scope="module")
def issuer():
    with openid_provider(PUBLIC_URL + openid.CALLBACK_PATH) as address:
        yield address


def configure(patch, issuer):
    for name, value in {
        "ISSUER": issuer,
        "CLIENT_ID": "actistream",
        "CLIENT_SECRET": SECRET,
        "ROLES": ROLES,
    }.items():
        patch.setenv(f"ACTISTREAM_OIDC_{name}", value)


@pytest.fixture(scope="module")
def clinic(issuer, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        configure(patch, issuer)
        with running_service(tmp_path_factory.mktemp("clinic"), public_url=PUBLIC_URL) as running:
            running.send(minutes_record("heart-1"), minutes_record("hip-1"))
            running.heart = make_panel(running.database, "Heart", ["heart-1"])
            yield running


def begin(clinic, **query):
    browser = clinic.client()
    return browser, httpx.URL(browser.get("/sign-in/oidc", params=query).headers["location"])


def sign_in(clinic, account, **query):
    browser, address = begin(clinic, **query)
    return browser, browser.get(log_in(address, account).raw_path.decode())


def assert_refused(browser, answer, words):
    assert answer.status_code == 401
    assert words in text_of(answer)
    assert browser.get("/v1/me").status_code == 401


def test_a_nurse_signs_in_with_the_highest_role_of_their_groups_and_stays_one_person(clinic):
    assert "Sign in with your organisation" in text_of(clinic.client().get("/sign-in"))
    browser, answer = sign_in(clinic, "nurse-1", next="/alerts?view=nudges")
    me = browser.get("/v1/me").json()["staff"]

    assert answer.headers["location"] == "/alerts?view=nudges"
    assert (me["name"], me["email"], me["roles"]) == ("Nurse A", "a@example.org", {clinic.heart: "member"})
    assert [subject["id"] for subject in browser.get("/v1/subjects").json()["items"]] == ["heart-1"]
    assert "sign in" in [entry["action"] for entry in clinic.items("/v1/audit", key_id=me["id"])]
    again, answer = sign_in(clinic, "nurse-1", next="//elsewhere.invalid")
    assert (again.get("/v1/me").json()["staff"], answer.headers["location"]) == (me, "/")


def test_someone_in_no_group_is_refused_until_an_admin_links_them_and_again_once_disabled(clinic):
    browser, answer = sign_in(clinic, "porter-1")
    assert (answer.status_code, browser.get("/v1/me").status_code) == (403, 401)
    assert "sign-on ID: porter-1" in text_of(answer)
    assert "Porter" not in [person["name"] for person in clinic.items("/v1/staff")]

    person = clinic.admin.post("/v1/staff", json={"name": "Linked", "sub": "porter-1", "admin": True}).json()
    assert sign_in(clinic, "porter-1")[0].get("/v1/me").json()["name"] == "Linked"
    clinic.admin.put(f"/v1/staff/{person['id']}", json={"disabled": True})
    assert sign_in(clinic, "porter-1")[1].status_code == 403


def test_an_e_mail_address_does_not_make_someone_the_admin_who_has_it(clinic):
    clinic.admin.post("/v1/staff", json={"name": "The admin", "email": "b@example.org", "admin": True})
    me = sign_in(clinic, "namesake-1")[0].get("/v1/me").json()["staff"]
    assert (me["name"], me["admin"], me["email"]) == ("Nurse B", False, None)


@pytest.mark.parametrize(
    ("parameter", "words"),
    [("state", "`state` is not"), ("nonce", "`nonce` is wrong"), ("code_challenge", "invalid_grant")],
)
def test_a_wrong_state_nonce_or_verifier_is_refused(clinic, parameter, words):
    browser, address = begin(clinic)
    _, other = begin(clinic)
    back = log_in(address.copy_set_param(parameter, other.params[parameter]), "nurse-1")
    assert_refused(browser, browser.get(back.raw_path.decode()), words)


def test_a_token_that_the_provider_signed_for_another_audience_is_refused(clinic, monkeypatch):
    browser, address = begin(clinic)
    back = log_in(address.copy_set_param("client_id", "another-app"), "nurse-1")
    # The provider gives a code only to its own client, so the exchange is made in that one's name.
    provider = clinic.service.openid_provider
    other = openid.Provider(replace(provider.settings, oidc_client_id="another-app"), PUBLIC_URL)
    monkeypatch.setattr(provider, "_exchange", other._exchange)
    assert_refused(browser, browser.get(back.raw_path.decode()), "`aud` is wrong")


@pytest.mark.parametrize("algorithm", ["RS256", "HS256"])
def test_a_token_that_the_provider_did_not_sign_is_refused(clinic, issuer, monkeypatch, algorithm):
    browser, address = begin(clinic)
    claims = {"iss": issuer, "sub": "nurse-1", "aud": "actistream", "nonce": address.params["nonce"]}
    claims |= {"iat": int(time.time()), "exp": int(time.time()) + 600}
    key = RSAKey.generate_key(2048) if algorithm == "RS256" else OctKey.import_key(SECRET)
    [published] = clinic.client().get(f"{issuer}/jwks").json()["keys"]
    token = jwt.encode({"alg": algorithm, "kid": published["kid"]}, claims, key)
    monkeypatch.setattr(openid.Provider, "_exchange", lambda *_: {"id_token": token})
    back = log_in(address, "nurse-1")
    assert_refused(browser, browser.get(back.raw_path.decode()), "ID token is not valid")


def test_an_expired_token_is_refused(clinic, monkeypatch):
    browser, address = begin(clinic)
    back = log_in(address, "nurse-1")
    monkeypatch.setattr(openid, "_CLOCK_SKEW_S", -7200)
    assert_refused(browser, browser.get(back.raw_path.decode()), "ID token is not valid")


def test_an_answer_works_once_and_only_in_the_browser_that_asked(clinic):
    browser, address = begin(clinic)
    cookies = dict(browser.cookies)
    back = log_in(address, "nurse-1").raw_path.decode()
    other = clinic.client()

    assert_refused(other, other.get(back), "not begun in this browser")
    assert browser.get(back).status_code == 303
    other.cookies.update(cookies)
    assert_refused(other, other.get(back), "invalid_grant")


def test_roles_follow_the_groups_except_those_given_by_hand(clinic):
    heart, hip = clinic.heart, make_panel(clinic.database, "Hip")
    settings = OidcSettings(oidc_roles={"both": {"Heart": "member", "Hip": "member"}})

    def arrive(groups, issuer="https://one.invalid"):
        with clinic.database.write() as connection:
            return recognise(connection, Identity(issuer, "u1", "Nurse A", None, groups), settings, 0)

    person = arrive(["both"])
    clinic.admin.put(f"/v1/panels/{hip}/staff/{person.id}", json={"role": "manager"})
    assert arrive(["both"]).roles == {heart: "member", hip: "manager"}
    assert arrive([]).roles == {hip: "manager"}
    assert arrive([], issuer="https://two.invalid") is None


def test_keys_sign_in_while_the_provider_is_down(tmp_path, monkeypatch):
    with socket.socket() as closed, ExitStack() as stack:
        closed.bind(("127.0.0.1", 0))
        configure(monkeypatch, f"http://127.0.0.1:{closed.getsockname()[1]}")
        running = stack.enter_context(running_service(tmp_path, public_url=PUBLIC_URL))
        browser = running.client()
        answer = browser.get("/sign-in/oidc")
        assert (answer.status_code, "cannot be reached" in text_of(answer)) == (503, True)
        assert browser.post("/sign-in", data={"key": make_key(running.database, "read")}).status_code == 303


@pytest.mark.parametrize(
    ("address", "public_url", "words"),
    [
        ("http://provider.invalid", PUBLIC_URL, "https"),
        ("https://provider.invalid", None, "ACTISTREAM_PUBLIC_URL"),
    ],
)
def test_settings_that_cannot_work_are_refused(address, public_url, words):
    with pytest.raises(UserError, match=words):
        openid.Provider(OidcSettings(address, "actistream"), public_url)
