"""What Google sends, for fuzzing: each parser with payloads to start from. It may raise only UserError."""

import json

from actistream.connectors.google_health import answers
from actistream.connectors.google_health.line import failure_of
from actistream.connectors.google_health.notifications import read_changes
from actistream.connectors.google_health.oauth import Tokens
from actistream.connectors.google_health.progress import add_want
from actistream.connectors.google_health.signatures import read_keys
from support.google_health.accounts import Account
from support.google_health.signing import Signer
from support.google_health.stand_in import refusal

_START = 29_500_020
_SPAN = range(_START, _START + 120)
_ACCOUNT = Account("a1", sleeps=[[(_START, _START + 20, "LIGHT"), (_START + 20, _START + 30, "AWAKE")]])
_ACCOUNT.wear(_START, [0, 12, 110], bpm=71.5)


def _notification(body):
    wants = []
    for change in read_changes(body) or ():
        for want in change.wants(_SPAN.start, _SPAN.stop):
            add_want(wants, want)
    assert all(_SPAN.start <= want.start < want.stop <= _SPAN.stop for want in wants)
    return wants


def _roll_up(body):
    page = answers.decode(body, answers.RollUp)
    return [answers.rolled_up(page, kind, _SPAN) for kind in ("steps", "heart-rate")]


def _sleeps(body):
    return answers.slept((point.sleep for point in answers.decode(body, answers.Sleeps).data_points), _SPAN)


def _target(parse, *seeds):
    return parse, [json.dumps(seed).encode() for seed in seeds]


TARGETS = {
    "google notification": _target(
        _notification,
        _ACCOUNT.notification(_START, _START + 15),
        [_ACCOUNT.notification(_START, _START + 90, "sleep", "DELETE")],
        {"type": "verification"},
    ),
    "google roll-up": _target(
        _roll_up,
        *({"rollupDataPoints": _ACCOUNT.windows(kind, _SPAN[:3])} for kind in ("steps", "heart-rate")),
    ),
    "google sleep": _target(_sleeps, {"dataPoints": _ACCOUNT.sleep_points(0, 1e9), "nextPageToken": "2"}),
    "google devices": _target(
        lambda body: answers.decode(body, answers.Devices), {"pairedDevices": _ACCOUNT.devices()}
    ),
    "google tokens": _target(
        lambda body: answers.decode(body, Tokens),
        {"access_token": "a", "expires_in": 1, "refresh_token": "r"},
    ),
    "google error": _target(
        lambda body: failure_of(400, body),
        refusal(400, "ACCOUNT_NOT_LINKED").body,
        {"error": "invalid_grant"},
    ),
    "google keyset": _target(read_keys, Signer().keyset()),
}
