import pytest

from actistream.behaviour.settings import BehaviourSettings
from actistream.dashboard.report import write_report
from actistream.readers.options import DEFAULT_SUBJECT
from support.service import minutes_record


@pytest.mark.parametrize(("subject", "title"), [("p17", "p17"), (DEFAULT_SUBJECT, "Activity report")])
def test_the_title_names_the_patient_only_if_someone_has(shared_api, tmp_path, subject, title):
    shared_api.send(minutes_record(subject))

    with shared_api.database.read() as connection:
        write_report(connection, subject, BehaviourSettings(), tmp_path / "report.html")

    assert f"<h1>{title} " in (tmp_path / "report.html").read_text(encoding="utf-8")
