"""LifeSnaps (Aristotle University of Thessaloniki and partners): daily Fitbit totals of 71 people."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from validation.datasets import root

MIN_STEPS = 500
MIN_DAYS = 56


def daily_table() -> pd.DataFrame:
    return pd.read_csv(root() / "fitbit_lifesnaps_daily" / "daily_fitbit_sema_df_unprocessed.csv.gz")


def weekly_blocks() -> list[NDArray[np.float64]]:
    """For each person with enough days, an array of 7-day blocks by day by (steps, MVPA minutes)."""
    table = daily_table()
    table["mvpa"] = table["moderately_active_minutes"] + table["very_active_minutes"]
    worn = table[table["steps"] >= MIN_STEPS].sort_values(["id", "date"])
    people = []
    for _, person in worn.groupby("id"):
        if len(person) >= MIN_DAYS:
            days = person[["steps", "mvpa"]].to_numpy(np.float64)
            people.append(days[: len(days) // 7 * 7].reshape(-1, 7, 2))
    return people
