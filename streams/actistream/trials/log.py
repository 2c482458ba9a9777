"""The store's log as points to analyse."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from sqlalchemy import Connection

from actistream.errors import UserError
from actistream.store.reach import Reach
from actistream.store.trials import count_unavailable, read_available
from actistream.trials.points import Points

Outcome = Literal["break", "steps"]

CONTEXT = ("day", "hour", "weekend", "limit_minutes", "sat_minutes", "steps_before", "nudges_today")


def read_points(
    connection: Connection,
    reach: Reach,
    outcome: Outcome = "break",
    controls: Sequence[str] = (),
    moderators: Sequence[str] = (),
) -> Points:
    for name in (*controls, *moderators):
        if name not in CONTEXT:
            raise UserError(f"the log has no context named {name[:64]!r}; it has {', '.join(CONTEXT)}")
    measured = "outcome" if outcome == "break" else "steps"
    names = list(dict.fromkeys(["probability", "sent", "simulated", measured, *controls, *moderators]))
    rows = read_available(connection, reach, ["subject", *names])
    subject = np.array([row[0] for row in rows], np.str_)
    numbers = np.array([row[1:] for row in rows], np.float64).reshape(len(rows), len(names))
    columns = dict(zip(names, numbers.T, strict=True))
    return Points(
        subject,
        columns["probability"],
        columns["sent"],
        columns[measured] if outcome == "break" else np.log(columns[measured] + 0.5),
        outcome_name=outcome,
        scale="break" if outcome == "break" else "log_steps",
        controls={name: columns[name] for name in controls},
        moderators={name: columns[name] for name in moderators},
        unavailable=count_unavailable(connection, reach).total(),
        simulated_people=len(np.unique(subject[columns["simulated"] == 1])),
    )
