"""The flat progress, the dictionary and the alert functions of 0.2.0 act on today's rows."""

from datetime import date

from actistream.behaviour.review import note_revised
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.silence import find_silent, hear, next_check
from actistream.profile import Profile
from actistream.store.subjects import Progress, SubjectRow, read_subject_row, save_subjects
from support.behaviour import Rig


def test_a_row_made_and_read_the_old_way_survives_the_store():
    progress = Progress([(0, "Asia/Tokyo")], newest_minute=9, awaiting_movement={"nudge": 3})
    progress.review_soon = True
    note_revised(progress, date(2026, 3, 2), months_too=False)
    row = SubjectRow("p1", Profile(), progress, 1, None, {"steps": 12})
    row.glance.update(state="sitting")
    row.glance["sat_minutes"] = 4
    with Rig().database.write() as connection:
        save_subjects(connection, [row])
        read = read_subject_row(connection, "p1")

    assert (read.progress.zones, read.progress.newest_minute) == ([(0, "Asia/Tokyo")], 9)
    assert (read.progress.awaiting_movement, read.progress.review_soon) == ({"nudge": 3}, True)
    assert (read.progress.stale_weeks, read.progress.stale_months_from) == ({date(2026, 3, 2)}, None)
    known = {name: value for name, value in dict(read.glance).items() if value is not None}
    assert known == {"state": "sitting", "sat_minutes": 4, "steps": 12}


def test_silence_is_found_by_the_old_functions():
    progress, settings = Progress(), BehaviourSettings()
    hear(progress, "phone", "pocket", range(999, 1000), 60_000)
    assert next_check(progress, settings) == 60_000 + 12 * 3600
    [alert] = find_silent("p1", progress, settings, 60_000 + 13 * 3600)
    assert (alert.message, progress.devices["phone"].silent) == ("No data from phone for 12 hours.", True)
