import json

import msgspec
import pytest

from actistream.reasons import reason_for
from actistream.records import Record

MINUTES = {"type": "minutes", "subject": "p1", "start": "2026-03-02T09:00:00Z", "steps": [1]}
ACCEL = {"type": "accel", "subject": "p1", "start": "2026-03-02T09:00:00Z"}


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (MINUTES | {"steps": [1, "two"]}, "`steps[1]` must be a number or null, not text"),
        (MINUTES | {"steps": [-1]}, "`steps[0]` must be at least 0"),
        (MINUTES | {"start": "2026-03-02T09:00:00"}, "`start` must be a time with its timezone offset"),
        (MINUTES | {"start": "yesterday"}, "`start` must be a time with its timezone offset"),
        (MINUTES | {"type": "steps"}, "`type` cannot be 'steps'"),
        (MINUTES | {"subject": "a/b"}, "`subject` is empty, too long, or has a character"),
        ({"type": "minutes", "subject": "p1"}, "the record lacks the required field `start`"),
        (ACCEL | {"unit": "G"}, "`unit` cannot be 'G'"),
        (ACCEL | {"packed": "?"}, "`packed` must be base64 text"),
        (7, "the record must be an object, not a whole number"),
        (b'{"type": "minutes", "subj', "the record is cut short"),
        (b"{not json", "the record's JSON is malformed"),
        (b'{"type": "minutes", "subject": "\xff"}', "the record holds text that is not UTF-8"),
    ],
)
def test_a_refusal_is_a_sentence_that_names_the_field(record, reason):
    with pytest.raises((msgspec.DecodeError, UnicodeError)) as refused:
        msgspec.json.decode(record if isinstance(record, bytes) else json.dumps(record), type=Record)
    assert reason_for(refused.value).startswith(reason)
