"""A worker that comes back after ten minutes, while the fleet streams on.

No one waits for those minutes: the fleet begins in the past. A worker takes its first packets and is stopped,
and the rest are queued flat out, in their own order and with their own timestamps, until the present.
"""

import math
import time

from actistream.broker.topics import EPOCHS
from benchmarks.meters import cpu_s
from benchmarks.pipeline.figures import Figures, median_and_p99
from benchmarks.pipeline.fleet import LIMIT_MINUTES, LONGEST_SITTING_MINUTES, PACKET_S, Cohort
from benchmarks.pipeline.history import store_history
from benchmarks.pipeline.rig import FIRST_PACKETS_S, SITTING_SHARE, Rig, say

OUTAGE_S = 600
# When sitters reach their limit, in minutes from the restart: within the outage, and in the catch-up.
_NUDGE_MINUTES = (-5, 0, 1, 2, 4)
_CAUGHT_UP_WITHIN_S = 5


def measure_outage(rig: Rig, size: int) -> Figures:
    rig.require_disk(size)
    rig.start_workers(1)
    stops_s = _plan_stop_s(size)
    first_minute, restarts_s = (stops_s - 1) // 60, stops_s + PACKET_S + OUTAGE_S
    each, sits_on = math.ceil(SITTING_SHARE * size), LONGEST_SITTING_MINUTES - LIMIT_MINUTES
    ends_s = [60 * (restarts_s // 60 + 1 + minute) for minute in _NUDGE_MINUTES]
    sitters = [rig.new_cohort(each, end_s, sits_on) for end_s in ends_s]
    cohorts = [*sitters, rig.new_cohort(size - rig.size)]
    store_history(rig.cluster.database, cohorts, first_minute)

    rig.start_sender(stops_s - PACKET_S, held_from_s=0)
    for cohort in cohorts:
        rig.sender.join(cohort, 60 * first_minute)
    rig.sender.held_from_s = stops_s
    rig.wait(lambda: rig.sender.next_start_s >= stops_s)
    ends = rig.log_ends("accel")
    rig.wait(lambda: rig.has_committed("signal", ends))
    rig.workers.pop().stop()

    say(f"outage: the worker has stopped; queueing {OUTAGE_S} s of {size:,} wearables")
    rig.sender.held_from_s = math.inf
    rig.wait(lambda: time.time() < rig.sender.next_start_s + 2 * PACKET_S)
    rig.wait_until(restarts_s)
    restarted_s = time.time()
    rig.start_workers(1)
    ready_s, before_s = time.time(), cpu_s(rig.worker_pids[0])
    say(f"outage: the worker is ready; pid {rig.worker_pids[0]}")
    caught_up_s = _wait_until_caught_up(rig)

    figures = Figures(
        "outage",
        ["every minute before the outage was already summarised"],
        wearables=rig.size,
        outage_s=restarted_s - PACKET_S - stops_s,
        ready_s=ready_s - restarted_s,
        catch_up_s=caught_up_s - ready_s,
        worker_cores=(cpu_s(rig.worker_pids[0]) - before_s) / (time.time() - ready_s),
    )
    _note_nudges(rig, figures, sitters, ready_s, caught_up_s)
    if rejected := rig.metric("actistream_rejected_total"):
        figures.notes.append(f"{rejected:,.0f} records were rejected")
    return figures


def _plan_stop_s(size: int) -> int:
    """So that the outage ends when its packets should have been queued. No minute is final before it."""
    stops_s = PACKET_S * math.ceil((time.time() + 0.006 * size - OUTAGE_S) / PACKET_S)
    return stops_s + max(0, FIRST_PACKETS_S - (stops_s % 60 or 60))


def _wait_until_caught_up(rig: Rig) -> float:
    """The first moment at which all that had been sent went through both stages within a few seconds."""
    while True:
        marked_s = time.time()
        for stage, topic in (("signal", "accel"), ("behaviour", EPOCHS)):
            ends = rig.log_ends(topic)
            rig.wait(lambda stage=stage, ends=ends: rig.has_committed(stage, ends))
        if time.time() - marked_s < _CAUGHT_UP_WITHIN_S:
            return marked_s


def _note_nudges(rig: Rig, figures: Figures, sitters: list[Cohort], ready_s: float, until_s: float) -> None:
    """From the later of the packet's sending and the worker's being ready."""
    due = [
        (cohort, number, sent_s)
        for cohort in sitters
        for number in cohort.numbers
        if (sent_s := rig.sender.sent_at(number, cohort.nudge_at_s) or math.inf) < until_s
    ]
    rig.wait(lambda: all(rig.nudges.received_at(*sitter[:2]) < math.inf for sitter in due), at_most_s=30)
    queued, live = [], []
    for cohort, number, sent_s in due:
        # The worker may serve for a moment before /readyz is next asked.
        delay_s = max(0.0, rig.nudges.received_at(cohort, number) - max(sent_s, ready_s))
        (queued if sent_s < ready_s else live).append(delay_s)
    figures.note_delays(queued + live)
    figures.queued_median_s, figures.queued_p99_s = median_and_p99(queued)
    figures.live_median_s, figures.live_p99_s = median_and_p99(live)
