"""How many nudges come after the person has got up, when a tracker syncs every 15 minutes.

Each Fitabase user's first days of minute steps go through the behaviour stage in syncs, with the default
nudge policy. The file does not show wear, so runs of 90 minutes or more without a step are left out as
unworn, and the other minutes are sent as worn.
"""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import minute_of
from actistream.records import Minutes, Source
from actistream.store.database import IN_MEMORY, Database
from actistream.store.results import read_alerts
from validation.datasets import root

START = datetime(2016, 4, 13, tzinfo=UTC)
DAYS, SYNC_MINUTES, UNWORN_MINUTES = 2, 15, 90
# From the end of a nudge's data to its sending. Up to the last it is fresh, so one replay serves.
LAGS_MINUTES = (2, 5, 10, 15, 25)
# A minute with fewer may be arms that move in a chair.
WALK_STEPS = 10
SOURCE = Source(absent="not_worn", delay_s=60 * SYNC_MINUTES)

Steps = NDArray[np.float64]


def users() -> dict[str, Steps]:
    """Minutes from START, on the user's own clock; NaN while unworn."""
    table = pd.read_csv(root() / "fitbit_fitabase" / "minuteStepsWide_merged.csv.gz")
    hours = pd.date_range(START.replace(tzinfo=None), periods=24 * DAYS + 1, freq="h")
    table.index = pd.to_datetime(table.pop("ActivityHour"), format="mixed")
    by_user = {}
    for user, rows in table.groupby("Id"):
        steps = rows.drop(columns="Id").reindex(hours).to_numpy(np.float64).ravel().copy()
        edges = np.flatnonzero(np.diff(np.concatenate(([False], steps == 0, [False]))))
        for first, stop in edges.reshape(-1, 2):
            if stop - first >= UNWORN_MINUTES:
                steps[first:stop] = np.nan
        by_user[str(user)] = steps
    return by_user


def replay(by_user: dict[str, Steps]) -> list[Steps]:
    """For each nudge, the steps of the minutes that follow its data."""
    database, now_s = Database(IN_MEMORY), 0.0
    stage = BehaviourStage(BehaviourSettings(timezone="UTC"), lambda: now_s)
    for first in range(0, DAYS * 1440, SYNC_MINUTES):
        start = START + timedelta(minutes=first)
        now_s = start.timestamp() + 60 * SYNC_MINUTES + 5
        records = []
        for user, steps in by_user.items():
            values = [
                None if np.isnan(value) else float(value) for value in steps[first : first + SYNC_MINUTES]
            ]
            if values.count(None) < SYNC_MINUTES:
                records.append(Minutes(subject=user, start=start, steps=values, source=SOURCE))
        with database.write() as connection:
            stage.process(connection, records)
    unseen = []
    with database.read() as connection:
        for user, steps in by_user.items():
            for alert in read_alerts(connection, user):
                if alert.type == "sedentary.prolonged":
                    known = minute_of(datetime.fromisoformat(alert.evidence["known_until"])) - minute_of(
                        START
                    )
                    unseen.append(steps[known : known + max(LAGS_MINUTES)])
    database.close()
    return unseen


def main() -> None:
    by_user = users()
    print(f"{len(by_user)} Fitabase users, {DAYS} days each, in syncs of {SYNC_MINUTES} minutes")
    following = replay(by_user)
    for lag in LAGS_MINUTES:
        unseen = [steps[:lag] for steps in following]
        walked, stepped = (sum(bool((steps >= least).any()) for steps in unseen) for least in (WALK_STEPS, 1))
        print(
            f"sent {lag:>2} minutes after their data: {len(unseen)} nudges; "
            f"{walked} ({walked / len(unseen):.0%}) after a minute of {WALK_STEPS} steps or more, "
            f"{stepped} ({stepped / len(unseen):.0%}) after any step"
        )


if __name__ == "__main__":
    main()
