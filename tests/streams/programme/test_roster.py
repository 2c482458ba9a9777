import io
from contextlib import closing
from datetime import date

import openpyxl
import pytest

from actistream.access.principal import Principal
from actistream.errors import UserError
from actistream.programme.roster import read_roster
from actistream.programme.roster_import import import_roster
from actistream.store.database import Database
from actistream.store.subject_list import subject_ids
from support.service import make_panel

TODAY = date(2026, 3, 2)


def values(content, order=None):
    entries = read_roster(content.encode() if isinstance(content, str) else content, TODAY, order).entries
    assert [entry.problems for entry in entries if entry.problems] == []
    return [entry.values for entry in entries]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_a_csv_file_is_read_however_a_spreadsheet_saved_it(encoding, delimiter):
    lines = [
        "Ward 3",
        "Patient ID|Name|Step goal|Enrolment date",
        '007|"Brontë, Zoë"|"4,000"|13/02/2026',
        "|||",
    ]
    content = "\r\n".join(lines).replace("|", delimiter).encode(encoding)

    assert values(content) == [
        {"id": "007", "name": "Brontë, Zoë", "step_goal": 4000, "enrolled_on": date(2026, 2, 13)}
    ]


def test_a_workbook_keeps_its_dates_and_the_zeros_that_an_id_shows():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["How to fill this in"])
    sheet = book.create_sheet("Patients")
    sheet.append(["ID", "First name", "Surname", "DOB", "Enrolled"])
    sheet.append([42, "Ann", "Lee", date(1950, 3, 3), date(2026, 2, 1)])
    sheet["A2"].number_format = "00000"
    book.save(content)

    assert values(content.getvalue()) == [
        {"id": "00042", "name": "Ann Lee", "age": 75, "enrolled_on": date(2026, 2, 1)}
    ]


def test_the_order_of_a_date_is_proved_by_the_file_or_asked_for():
    unclear = "id,enrolled\na,01/02/2026\n"

    with pytest.raises(UserError, match="day or the month first"):
        values(unclear)
    assert values(unclear, "dmy")[0]["enrolled_on"] == date(2026, 2, 1)
    assert values(unclear + "b,02/13/2026\n")[0]["enrolled_on"] == date(2026, 1, 2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"name\nAnn", "no column is headed"),
        (b"id,name\n", "no patients"),
        (b"id,goal,step goal\na,1,2", "two columns"),
        (b'id,name\na,"Ann\nb,Bo', "quotation mark"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (b"id\n" + b"a\n" * 2001, "2,000 at most"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_used_says_why(content, cause):
    with pytest.raises(UserError, match=cause):
        read_roster(content, TODAY)


def test_a_preview_changes_nothing_and_an_import_is_whole_and_repeatable(api):
    api.admin.put("/v1/subjects/old", json={"name": "Old", "max_hr": 130, "age": 70})
    api.admin.put("/v1/subjects/foreign", json={"name": "Not theirs"})
    nurse = api.staff("Nurse A", {make_panel(api.database, "Hips", ["old"]): "member"})
    good = "ID,Age,Max HR,Nurse,Operation,Shoe size\nold,71,,,,9\nnew,60,,nurse a,2026-03-09,7\n"
    bad = good + "foreign,50,,,,\nnew,60,,,,\nyoung,-1,,,,\nlost,60,,Nobody,,\n"

    def actions(answer):
        return [row["action"] for row in answer.json()["rows"]]

    preview = nurse.post("/v1/roster?preview=true", content=bad)
    assert actions(preview) == ["change", "add", "refuse", "refuse", "refuse", "refuse"]
    assert preview.json()["rows"][0]["changes"] == [{"field": "Age", "before": "70", "after": "71"}]
    assert preview.json()["ignored_columns"] == ["Shoe size"]
    assert "Not theirs" not in preview.text
    assert "row 4" in nurse.post("/v1/roster", content=bad).json()["detail"]
    stale = nurse.post("/roster", data={"digest": preview.json()["digest"]}, files={"files": ("r.csv", good)})
    assert "has changed since the preview" in stale.text
    assert {each["id"]: each["age"] for each in api.items("/v1/subjects")} == {"old": 70, "foreign": None}

    assert actions(nurse.post("/v1/roster", content=good)) == ["change", "add"]
    assert actions(nurse.post("/v1/roster", content=good)) == ["keep", "keep"]
    old = nurse.get("/v1/subjects/old").json()
    assert (old["name"], old["max_hr"], old["age"]) == ("Old", 130, 71)
    assert [event["date"] for event in api.items("/v1/subjects/new/milestones")] == ["2026-03-09"]
    assert [row["subject"] for row in api.items("/v1/morning-list", nurse=nurse.staff_id)] == ["new"]
    assert len(api.items("/v1/morning-list", limit=1)) == 3


def test_on_postgresql_too_a_late_problem_undoes_the_rows_before_it(postgres_url):
    importer = Principal("k", "Ward 3", "care", None)

    def subjects_after(content):
        with database.write() as connection:
            import_roster(connection, read_roster(content, TODAY), importer, 0)
        with database.read() as connection:
            return subject_ids(connection)

    with closing(Database(postgres_url)) as database:
        assert subjects_after(b"id,nurse\na,\nb,Nobody\nc,") == []
        assert subjects_after(b"id,nurse\na,\nc,") == ["a", "c"]
