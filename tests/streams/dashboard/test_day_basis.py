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


def test_a_doubt_about_live_data_shows_on_that_patients_pages_and_in_operations_until_it_is_corrected(api):
    def total(subject, steps):
        return {"type": "daily", "subject": subject, "date": "2026-03-03", "steps": [steps]}

    def pages_with_the_doubt():
        paths = ["/operations", "/patients/doubted/course", "/patients/doubted", "/patients/sound"]
        return [path for path in paths if "250,000 steps in a day" in text_of(api.admin.get(path))]

    api.send(total("doubted", 250_000), total("sound", 2500))
    assert pages_with_the_doubt() == ["/operations", "/patients/doubted/course", "/patients/doubted"]
    api.send(total("doubted", 2500))
    assert pages_with_the_doubt() == []
