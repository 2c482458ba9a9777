"""Successive minutes of a fleet in its steady state. The stream runs before, between and after them."""

import math
import statistics
import subprocess
import time
from pathlib import Path

from actistream.broker.lag import read_lag
from actistream.broker.topics import SIGNAL_STATE
from actistream.store.outbox import count_waiting
from actistream.store.subjects import read_subject_row
from benchmarks.meters import cpu_s, event_loop_cpu_s, resident_kb
from benchmarks.pipeline.figures import Figures
from benchmarks.pipeline.fleet import PACKET_S, Cohort, subject_of
from benchmarks.pipeline.floors import Floors
from benchmarks.pipeline.rig import SITTING_SHARE, Rig, say

# The packets that make a minute final are sent 10 to 20 seconds after its end. No measuring begins or ends
# among them, or soon after.
_BUSY_FROM_S, _BUSY_UNTIL_S = 8, 40
# So that a floor's 20 seconds of warming up and 40 of measuring end with the worker's minute.
_FLOORS_AHEAD_S = 4
_IDLE_S = 15


class _Reading:
    """Every meter at one moment."""

    def __init__(self, rig: Rig) -> None:
        self.at_s = time.time()
        self.worker_s = sum(map(cpu_s, rig.worker_pids))
        self.records = [worker.metric("actistream_records_total") for worker in rig.workers]
        self.input, self.state = rig.log_sizes("accel"), rig.log_sizes(SIGNAL_STATE)
        self.loop_s = sum(map(event_loop_cpu_s, rig.worker_pids))
        self.broker_s, self.database_s = cpu_s(rig.broker.process.pid), cpu_s(rig.postgres.process.pid)
        self.sender_s = time.process_time()
        self.resident_kb = sum(map(resident_kb, rig.worker_pids))
        self.put_off = rig.metric("actistream_put_off")
        self.epochs = rig.metric("actistream_epochs_total")
        self.live_epochs = rig.metric("actistream_epochs_live_total")
        self.rejected = rig.metric("actistream_rejected_total")
        self.lag = sum(read_lag(rig.kafka).values())
        self.days = sum(rig.log_ends("days").values())
        with rig.cluster.database.read() as connection:
            self.outbox = count_waiting(connection)[0]

    def waiting(self) -> str:
        return f"lag {self.lag:,}, put off {self.put_off:,.0f}, outbox {self.outbox:,}"


def measure_idle_cores(rig: Rig) -> float:
    before_s = sum(map(cpu_s, rig.worker_pids))
    time.sleep(_IDLE_S)
    return (sum(map(cpu_s, rig.worker_pids)) - before_s) / _IDLE_S


def measure_minutes(
    rig: Rig, scenario: str, size: int, minutes: int, with_floors: bool = False, profile: Path | None = None
) -> list[Figures]:
    """Grow the fleet to `size`, and measure it. The last to join are the sitters of each minute."""
    begins_s, sitters = _prepare(rig, size, minutes)
    say(
        f"{scenario}: {minutes} successive minutes of one deployment, with {rig.size:,} wearables, "
        f"from {time.strftime('%H:%M:%S', time.localtime(begins_s))}; worker pids {rig.worker_pids}"
    )
    readings, floors, backlog = [], [], None
    for index in range(minutes + 1):
        if with_floors and index < minutes:
            rig.wait_until(begins_s + 60 * index - _FLOORS_AHEAD_S)
            backlog = rig.log_ends("accel")
            floors.append(Floors(rig, backlog, f"live-{index}"))
        rig.wait_until(begins_s + 60 * index)
        readings.append(_Reading(rig))
        say(f"  {readings[-1].waiting()}")
        if profile and not index:
            _start_profiler(rig, profile.with_stem(f"{profile.stem}-{scenario}"), 60 * minutes - 2)

    measured = [_figures(rig, scenario, *readings[index : index + 2]) for index in range(minutes)]
    # Partitions take turns to write their state, so a minute may hold more or less than its share.
    state_mb = sum(figures.state_share * figures.input_mb for figures in measured)
    measured[-1].whole_state_share = state_mb / sum(figures.input_mb for figures in measured)
    rig.wait(lambda: all(map(rig.nudges.has_all, sitters)), at_most_s=20)
    review_age_minutes = _review_age_minutes(rig)
    for figures, reading in zip(measured, readings, strict=False):
        figures.review_age_minutes = review_age_minutes
        due = [cohort for cohort in sitters if 0 < cohort.nudge_at_s + PACKET_S - reading.at_s < 60]
        figures.note_delays([delay_s for cohort in due for delay_s in _delays_s(rig, cohort)])
    for figures, floor in zip(measured, floors, strict=False):
        figures.faust, figures.quix = floor.rates()
        figures.of_faust, figures.of_quix = figures.rate / figures.faust, figures.rate / figures.quix
        figures.notes.append("both floors read the worker's topic at the same time as it, on the same cores")
    if backlog:
        measured[-1].faust_backlog, measured[-1].quix_backlog = Floors(rig, backlog, "backlog").rates()
    return measured


def _prepare(rig: Rig, size: int, minutes: int) -> tuple[float, list[Cohort]]:
    """Returns when measuring begins. The sitters' past must be written before that is known for sure."""
    rig.require_disk(size)
    each = math.ceil(SITTING_SHARE * size)
    rig.grow_to(size - minutes * each)
    rig.settle()
    begins_s = time.time() + 40 + 0.02 * minutes * each
    if _BUSY_FROM_S < begins_s % 60 < _BUSY_UNTIL_S:
        begins_s += _BUSY_UNTIL_S - begins_s % 60
    first_end_s = 60 * math.ceil((begins_s - PACKET_S) / 60)
    sitters = [rig.new_cohort(each, first_end_s + 60 * index) for index in range(minutes)]
    rig.bring_in(sitters)
    while begins_s < time.time() + PACKET_S + 2:
        say("the sitters were slow to warm up, so measuring begins a minute later, and ends with no sitters")
        begins_s += 60
    return begins_s, sitters


def _figures(rig: Rig, scenario: str, before: _Reading, after: _Reading) -> Figures:
    seconds, used_s = after.at_s - before.at_s, after.worker_s - before.worker_s
    taken = [now - then for then, now in zip(before.records, after.records, strict=True)]
    rate, input_bytes = sum(taken) / used_s, after.input.written_since(before.input)
    return Figures(
        scenario,
        _doubts(rig, before, after),
        wearables=rig.size,
        rate=rate,
        capacity=rate * PACKET_S,
        record_us=1e6 / rate,
        busiest_share=max(taken) / sum(taken) if len(taken) > 1 else None,
        worker_cores=used_s / seconds,
        loop_share=(after.loop_s - before.loop_s) / used_s,
        broker_cores=(after.broker_s - before.broker_s) / seconds,
        database_cores=(after.database_s - before.database_s) / seconds,
        sender_cores=(after.sender_s - before.sender_s) / seconds,
        input_mb=input_bytes / 1e6,
        state_share=after.state.written_since(before.state) / input_bytes,
        empty_mb=rig.empty_kb / 1000,
        resident_mb=after.resident_kb / 1000,
        wearable_kb=(after.resident_kb - rig.empty_kb) / rig.size,
        live_share=(after.live_epochs - before.live_epochs) / max(1, after.epochs - before.epochs),
        days_published=(after.days - before.days) / rig.size,
    )


def _doubts(rig: Rig, before: _Reading, after: _Reading) -> list[str]:
    """Why the minute may not show the steady state. Lag moves by a second or two of records at any time."""
    doubts = []
    lag_change = (after.lag - before.lag) / (2 * rig.size / PACKET_S)
    work_change = (after.put_off + after.outbox - before.put_off - before.outbox) / (rig.size / 100)
    if max(lag_change, work_change) > 1:
        doubts.append(f"work piled up, so the cost is understated: {before.waiting()} to {after.waiting()}")
    elif min(lag_change, work_change) < -1:
        doubts.append(f"earlier work was done too: {before.waiting()} to {after.waiting()}")
    if (late_s := rig.sender.most_late_s(before.at_s, after.at_s)) > 1:
        doubts.append(f"the machine was too busy to send in real time, by up to {late_s:.0f} s")
    if after.rejected:
        doubts.append(f"{after.rejected:,.0f} records were rejected")
    return doubts


def _delays_s(rig: Rig, cohort: Cohort) -> list[float]:
    """From sending the packet that makes the thirtieth minute final."""
    return [
        rig.nudges.received_at(cohort, number) - sent_s
        for number in cohort.numbers
        if (sent_s := rig.sender.sent_at(number, cohort.nudge_at_s))
    ]


def _review_age_minutes(rig: Rig) -> float:
    """Far under 30 if warming up has had everyone reviewed, which would leave reviews out of the cost."""
    with rig.cluster.database.read() as connection:
        sample = range(0, rig.size, max(1, rig.size // 200))
        rows = [read_subject_row(connection, subject_of(number)) for number in sample]
    return (time.time() - statistics.median(row.progress.reviews.reviewed_at for row in rows)) / 60


def _start_profiler(rig: Rig, path: Path, seconds: int) -> None:
    options = ["--nonblocking", "--threads", "--format=raw", f"--duration={seconds}", f"--output={path}"]
    command = ["py-spy", "record", *options, f"--pid={rig.worker_pids[0]}"]
    rig.end_with_it(subprocess.Popen(command, stdout=subprocess.DEVNULL))
