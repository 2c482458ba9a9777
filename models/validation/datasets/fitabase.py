"""Consenting Fitbit users, via Fitabase (2016): a month of steps and heart rate, in `fitbit_fitabase`."""

import pandas as pd

from validation.datasets import root


def with_pulse() -> dict[str, pd.DataFrame]:
    """`steps` and `bpm` of consecutive minutes, indexed by the wearer's clock; NaN where there is none."""
    folder = root() / "fitbit_fitabase"
    [pulse_file] = folder.glob("heartrate_*.csv.gz")
    readings = pd.read_csv(pulse_file, parse_dates=["time_local"])
    by_hour = pd.read_csv(folder / "minuteStepsWide_merged.csv.gz")
    users = {}
    for user, own in readings.groupby("id"):
        hours = by_hour[by_hour["Id"] == user].drop(columns="Id")
        hours.index = pd.to_datetime(hours.pop("ActivityHour"), format="mixed")
        steps = hours.asfreq("h").to_numpy(float).ravel()
        clock = pd.date_range(hours.index[0], periods=len(steps), freq="min")
        bpm = own.groupby(own["time_local"].dt.floor("min"))["hr"].mean()
        users[str(user)] = pd.DataFrame({"steps": steps, "bpm": bpm.reindex(clock)}, index=clock)
    return users
