import tempfile

import pytest

from actistream.dashboard.upload_form import option_fields
from actistream.readers import ReadOptions
from support.pages import text_of

WALK = "time,steps\n" + "".join(f"2026-03-02 09:{minute:02d},10\n" for minute in range(30))
AMBIGUOUS = WALK.replace("2026-03-02", "02/03/2026")


@pytest.fixture
def upload(shared_api, request, tmp_path, monkeypatch):
    """Uploads for a new patient, and gives the page's text and the steps of each day."""
    subject = request.node.name[:100]
    shared_api.admin.post("/new-patient", data={"subject": subject, "timezone": "Asia/Tokyo"})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def send(files, action="add", **options):
        parts = [("files", file) for file in files]
        page = shared_api.admin.post(
            f"/patients/{subject}/upload", data={"action": action, **options}, files=parts
        )
        days = shared_api.items(f"/v1/subjects/{subject}/days")
        assert not list(tmp_path.iterdir())
        assert str(tmp_path) not in page.text
        return text_of(page), {day["date"]: day["steps"] for day in days}

    send.subject = subject
    return send


def test_checking_says_what_was_recognised_assumed_and_skipped_and_adds_nothing(upload):
    text, days = upload([("walk.csv", WALK + "not a time,5\n")], "check")

    assert "Checked: 1 file can be read" in text
    assert "Minutes 30" in text
    assert "Assumed" in text
    assert "Skipped" in text
    assert days == {}


def test_adding_the_same_file_twice_counts_it_once(upload):
    upload([("walk.csv", WALK)], timezone="Asia/Tokyo")
    text, days = upload([("walk.csv", WALK)], timezone="Asia/Tokyo")

    assert "Period 2 Mar 2026, 09:00 JST to 2 Mar 2026, 09:30 JST" in text
    assert days == {"2026-03-02": 300}


def test_an_ambiguous_date_names_the_field_that_settles_it(upload):
    text, days = upload([("walk.csv", AMBIGUOUS)])

    assert "Nothing was added walk.csv:" in text
    assert "“Date order”" in text
    assert days == {}
    assert upload([("walk.csv", AMBIGUOUS)], date_order="mdy")[1] == {"2026-02-03": 300}


def test_files_of_one_name_are_all_read_and_an_unrelated_one_is_listed_as_skipped(upload):
    next_day = WALK.replace("03-02", "03-03")

    text, days = upload([("../../walk.csv", WALK), ("walk.csv", next_day), ("letter.txt", "Dear team,")])

    assert days == {"2026-03-02": 300, "2026-03-03": 300}
    assert "1 file skipped letter.txt" in text


def test_a_files_zone_does_not_move_the_patient(upload, shared_api):
    _, days = upload([("walk.csv", WALK)], timezone="America/Los_Angeles")

    assert days == {"2026-03-03": 300}
    assert shared_api.admin.get(f"/v1/subjects/{upload.subject}").json()["timezone"] == "Asia/Tokyo"


@pytest.mark.parametrize(
    ("files", "options", "cause"),
    [
        ([], {}, "choose at least one file"),
        ([("empty.csv", "")], {}, "empty.csv: it is empty"),
        (
            [("walk.csv", WALK.replace("2026", "2099"))],
            {},
            "years ahead; say when it began with “Start time”",
        ),
        ([("walk.csv", WALK)], {"rate_hz": "1"}, "“Sample rate”: Must be at least 4.5."),
        ([("walk.csv", WALK)], {"timezone": "Nowhere"}, "“Time zone”: Timezone 'Nowhere' is unknown"),
    ],
    ids=["none", "empty", "future", "rate", "zone"],
)
def test_what_cannot_be_added_gives_its_cause(upload, files, options, cause):
    text, days = upload(files, **options)

    assert cause in text
    assert days == {}


def test_files_over_the_limit_are_refused(upload, monkeypatch):
    monkeypatch.setenv("ACTISTREAM_MAX_UPLOAD_MB", "1")

    text, days = upload([("walk.csv", WALK + "\n" * 1_100_000)])

    assert "over the limit of 1 MB" in text
    assert days == {}


def test_a_devices_own_file_gives_its_days(upload, recordings):
    path = min(recordings.rglob("*.gt3x"), key=lambda path: path.stat().st_size)

    text, days = upload([(path.name, path.read_bytes())])

    assert "Added: 1 file" in text
    assert "ActiGraph" in text.partition("Added: 1 file")[2]
    assert days


def test_every_option_that_settles_a_file_has_a_field():
    elsewhere = {"subject", "age", "resting_hr", "max_expanded_mb", "max_expansion"}

    assert {field.name for field in option_fields()} == set(ReadOptions.__struct_fields__) - elsewhere
