"""People with chronic insomnia and their bed partners (Angelova and colleagues, Dryad, CC0).

A week or more of Actiwatch counts at the wrist. `sleep_insomnia_actiwatch` has a file for each person.
"""

from dataclasses import dataclass

import pandas as pd

from validation.datasets import root


@dataclass(frozen=True)
class Person:
    """`minutes` is indexed by the wearer's clock, with a row for every minute.

    `counts` is NaN off the wrist. `in_bed` and `sleep_period` are Actiware's scoring, not observations.
    """

    name: str
    couple: int
    minutes: pd.DataFrame


def people() -> list[Person]:
    found = []
    for path in sorted((root() / "sleep_insomnia_actiwatch").glob("[CP]*.csv.gz")):
        rows = pd.read_csv(path, parse_dates=["time"]).drop_duplicates("time").set_index("time")
        rows = rows.sort_index().asfreq("min")
        minutes = rows[["counts"]].assign(
            in_bed=rows["interval"].isin(["REST", "REST-S"]), sleep_period=rows["interval"] == "REST-S"
        )
        name = path.name.split(".")[0]
        found.append(Person(name, int(name[1:]), minutes))
    return found
