import pandas as pd
import pytest

import actistream


@pytest.mark.parametrize("life", "acefghjkn")
def test_years_of_daily_totals_go_through_as_they_are_and_give_trends(recordings, life):
    path = recordings / "steps_real_years" / f"life_{life}.csv.gz"
    table = pd.read_csv(path, parse_dates=["date"])
    results = actistream.analyze(path).analysis

    assert [(day.date, day.steps) for day in results.days] == list(
        zip(table.date.dt.date, table.steps.round(), strict=True)
    )
    means = table.groupby(table.date.dt.strftime("%Y-%m")).steps.mean()
    found = {trend.month: trend.steps.mean for trend in results.trends if trend.steps.days}
    assert found == pytest.approx(means.to_dict(), abs=0.5)
    assert {trend.steps.summary for trend in results.trends} > {"not_enough_data"}
    assert {(week.pattern, week.mvpa.total.meets_who) for week in results.weeks} == {(None, None)}
    if life == "h":
        # Its steps fall in August 2020 and again in February 2021.
        months = {f"{alert.time:%Y-%m}" for alert in results.alerts}
        assert months & {"2020-08", "2020-09", "2020-10"}
        assert months & {"2021-02", "2021-03", "2021-04"}
