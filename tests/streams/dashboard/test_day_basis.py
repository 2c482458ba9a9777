from support.pages import text_of

TOTALS = {"type": "totals", "start": "2026-03-02T08:00:00Z", "interval_s": 3600, "steps": [900, 0, 400] * 4}


def test_the_api_and_the_page_say_what_a_day_rests_on_and_why_a_measure_is_null(api):
    api.send(
        {"subject": "p1", **TOTALS},
        {"type": "daily", "subject": "p1", "date": "2026-03-03", "steps": [250_000]},
        {"type": "minutes", "subject": "p1", "start": "2026-03-04T00:00:00Z", "steps": [0] * 1440},
    )
    days = api.items("/v1/subjects/p1/days")
    assert [(day["steps"], day["basis"]["resolution"], day["mvpa"]["minutes"]) for day in days] == [
        (5200, "totals", None),
        (250_000, "daily", None),
        (None, "minutes", None),
    ]
    [notice] = api.items("/v1/subjects/p1/notices")
    assert notice["kind"] == "impossible_total"
    for day in days:
        page = text_of(api.admin.get("/patients/p1", params={"date": day["date"]}))
        assert day["basis"]["notes"][0] in page
        assert day["reasons"]["mvpa"] in page
