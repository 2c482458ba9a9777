"""The flow of data over the last day: noting it, reading it back, and telling when it has stopped."""

from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import Connection

from actistream.alert_types import nudge_types
from actistream.store import service_history as history
from actistream.store.alerts import read_last_sent
from actistream.store.rejections import count_refused_later
from actistream.store.service_history import SLOT_MINUTES, Measure, slot_of

_DAY_MINUTES = 1440
_RECENT_ALERTS = 200
_LEAST_SILENCE_S = 600
# With no rhythm to go by. Just under a day, when the rhythm of a stream that has stopped leaves the history.
_MOST_SILENCE_S = 23 * 3600
_LEAST_PAUSES = 3

Series = list[float | None]


class Flow(NamedTuple):
    """A value for each slot, None where nothing was measured. `slots` are their first minutes."""

    slots: range
    ingest: Series
    lag: Series
    latency_s: Series
    refused: Series


class NudgeDelay(NamedTuple):
    raised_at: float
    delay_s: float


def note_flow(connection: Connection, now_s: float, accepted: int, peaks: dict[Measure, float]) -> None:
    """`accepted` and `peaks` are what this process has seen since it last called."""
    current = slot_of(now_s)
    delays = recent_nudge_delays(connection)
    # The slot before has grown since the last call, if that fell inside it.
    for slot in (current - SLOT_MINUTES, current):
        found: dict[Measure, float] = {}
        if refused := count_refused_later(connection, 60 * slot, 60 * (slot + SLOT_MINUTES)):
            found["refused_later"] = refused
        if own := [nudge.delay_s for nudge in delays if slot_of(nudge.raised_at) == slot]:
            found["latency_s"] = max(own)
        history.keep_peaks(connection, slot, found | peaks if slot == current else found)
    history.add_counts(connection, current, {"accepted": accepted})
    history.forget_before(connection, current - _DAY_MINUTES)


def read_flow(connection: Connection, now_s: float) -> Flow:
    slots = range(slot_of(now_s) - _DAY_MINUTES + SLOT_MINUTES, slot_of(now_s) + 1, SLOT_MINUTES)
    noted = history.read_history(connection, slots[0] - SLOT_MINUTES)

    def ingest(slot: int) -> float | None:
        # Kafka's total covers the producers that pass no gateway. It falls when a topic is made again.
        before, after = (noted["taken"].get(each) for each in (slot - SLOT_MINUTES, slot))
        if before is not None and after is not None and after >= before:
            return after - before
        return noted["accepted"].get(slot)

    def refused(slot: int) -> float | None:
        count = noted["refused"].get(slot, 0) + noted["refused_later"].get(slot, 0)
        return count if count or slot in noted["accepted"] else None

    return Flow(
        slots,
        ingest=[ingest(slot) for slot in slots],
        lag=[noted["lag"].get(slot) for slot in slots],
        latency_s=[noted["latency_s"].get(slot) for slot in slots],
        refused=[refused(slot) for slot in slots],
    )


def stopped_for_s(connection: Connection, flow: Flow, now_s: float) -> float | None:
    """For how long no data has come through, if that is well over the day's usual pauses."""
    if (heard_at := history.last_heard_at(connection)) is None:
        return None
    busy = [
        slot
        for slot, records in zip(flow.slots, flow.ingest, strict=True)
        if records and 60 * slot <= heard_at
    ]
    pauses_s = sorted(60 * (later - earlier) for earlier, later in pairwise(busy))
    # The second longest, so that one outage does not hide the next.
    limit_s = max(_LEAST_SILENCE_S, 1.5 * pauses_s[-2]) if len(pauses_s) >= _LEAST_PAUSES else _MOST_SILENCE_S
    return now_s - heard_at if now_s - heard_at > limit_s else None


def recent_nudge_delays(connection: Connection) -> list[NudgeDelay]:
    """From the last minute of sitting to its nudge. From the store, since other processes may raise them."""
    nudges, delays = nudge_types(), []
    for alert, raised_at in read_last_sent(connection, _RECENT_ALERTS):
        evidence = alert.evidence
        if alert.type in nudges and "bout_start" in evidence:
            sat_until_s = (
                datetime.fromisoformat(evidence["bout_start"]).timestamp() + 60 * evidence["minutes"]
            )
            delays.append(NudgeDelay(raised_at, max(0, raised_at - sat_until_s)))
    return delays
