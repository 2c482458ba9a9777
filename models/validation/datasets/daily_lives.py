"""Real people's days in their true order, as one number a day and NaN where there is none.

Fitabase: consenting Fitbit users of 2016. LifeSnaps: Aristotle University of Thessaloniki and partners.
The long lives are the phone or tracker totals that nine private people published.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from validation.datasets import root
from validation.datasets.lifesnaps import daily_table

# Fewer than this is a tracker that was left off. The long lives were published without such days.
MIN_STEPS = 100


class Life(NamedTuple):
    source: str
    first: date
    daily: NDArray[np.float64]


def _lives(source: str, people: pd.Series, dates: pd.Series, values: pd.Series) -> Iterator[Life]:
    table = pd.DataFrame({"person": people, "date": pd.to_datetime(dates), "value": values}).dropna()
    for _, days in table.groupby("person"):
        daily = days.groupby("date")["value"].max().asfreq("D")
        yield Life(source, daily.index[0].date(), daily.to_numpy(np.float64))


def _worn(steps: pd.Series) -> pd.Series:
    return steps.where(steps >= MIN_STEPS)


def step_lives() -> list[Life]:
    fitabase = pd.read_csv(root() / "fitbit_fitabase" / "dailyActivity_merged.csv.gz")
    lifesnaps = daily_table()
    files = sorted((root() / "steps_real_years").glob("life_*.csv.gz"))
    years = pd.concat([pd.read_csv(file).assign(id=file.name) for file in files], ignore_index=True)
    return [
        *_lives("Fitabase", fitabase["Id"], fitabase["ActivityDate"], _worn(fitabase["TotalSteps"])),
        *_lives("LifeSnaps", lifesnaps["id"], lifesnaps["date"], _worn(lifesnaps["steps"])),
        *_lives("long lives", years["id"], years["date"], _worn(years["steps"])),
    ]


def pulse_lives(column: str) -> list[Life]:
    """From LifeSnaps: `nremhr`, each night's pulse in non-REM sleep, or Fitbit's smoothed `resting_hr`."""
    table = daily_table()
    return list(_lives("LifeSnaps", table["id"], table["date"], table[column].where(table[column] > 0)))
