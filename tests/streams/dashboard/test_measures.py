from datetime import timedelta

from support.pages import text_of
from support.service import START, eventually

MIDNIGHT = START.replace(hour=0) - timedelta(days=30)


def test_the_day_the_course_and_the_report_show_walking_and_rhythm_or_why_not(api):
    for number in range(28):
        cadence = 70 if number < 14 else 110
        steps = [0] * 420 + [5] * 180 + [cadence] * 30 + [5] * 810
        start = (MIDNIGHT + timedelta(days=number)).isoformat()
        api.send(
            {"type": "minutes", "subject": "p1", "start": start, "steps": steps, "contact": [True] * 1440}
        )

    eventually(lambda: any(week["rhythm"] for week in api.items("/v1/subjects/p1/weeks")[2:]))

    day = text_of(api.admin.get("/patients/p1", params={"date": str(MIDNIGHT.date() + timedelta(days=6))}))
    assert "Peak 30-minute cadence 70 steps/min" in day
    assert "Least active 5 hours 0.0 steps/min From 00:00" in day
    assert "usual cadence. Walking bouts need raw samples." in day
    assert "Stability of the days 1.00" in day
    for page in ("course", "report"):
        text = text_of(api.admin.get(f"/patients/p1/{page}", params={"range": "all"}))
        assert "wherever they fall. 70 steps/min 110 steps/min" in text
        assert "none (IS). 1.00 1.00" in text
        assert "Not known: sleep regularity. It needs 3 pairs" in text
