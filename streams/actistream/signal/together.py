"""The signal stage for a batch of subjects, whose ordinary packets share one call of the kernels."""

import logging
from collections.abc import Sequence

from msgspec import Struct

from actistream.epochs import Epoch
from actistream.errors import RecordError
from actistream.intake import RecordLimits, check_all_but_samples, check_record
from actistream.records import Accel, Record
from actistream.signal import counting
from actistream.signal.lane import Lane
from actistream.signal.packets import Packets, Tracked
from actistream.signal.stage import BatchFailure, SubjectSignals

_log = logging.getLogger(__name__)


class Arrivals(Struct):
    """One subject's records, each with when it was sent if it has waited in a queue, and what they gave.

    `errors` has, by position, a RecordError for each record that is refused, or whatever else it raised.
    """

    signals: SubjectSignals
    records: list[Record] = []
    sent_s: list[float] | None = None
    epochs: list[Epoch] = []
    errors: dict[int, Exception] = {}

    def add(self, record: Record, sent_s: float) -> None:
        assert self.sent_s is not None
        self.records.append(record)
        self.sent_s.append(sent_s)


def update_together(batch: Sequence[Arrivals], now_s: float, limits: RecordLimits | None = None) -> None:
    """As `check_record` and then `update_batch` for each subject. Without `limits`, the records are checked.

    A record that makes the stage raise is left out, and leaves no trace in the state.
    """
    packets = Packets()
    offers = [_offer(arrivals, packets, now_s, limits) for arrivals in batch]
    try:
        results = packets.track() if packets else []
    except Exception:
        _log.exception("a batch of packets cannot be tracked together, and is taken one by one")
        results = [None] * len(packets)
    stop = taken = samples = 0
    for arrivals, (lane, offered) in zip(batch, offers, strict=True):
        start, stop = stop, stop + offered
        tracked = [result for result in results[start:stop] if result]
        if lane and tracked and _take_tracked(arrivals, packets, lane, tracked, now_s, limits):
            taken += len(tracked)
            for result in tracked:
                samples += result.samples
        else:
            _take_one_by_one(arrivals, now_s, limits)
    counting.RECORDS[Accel].inc(taken)
    counting.SAMPLES.inc(samples)


def _offer(
    arrivals: Arrivals, packets: Packets, now_s: float, limits: RecordLimits | None
) -> tuple[Lane | None, int]:
    """Add the first records, as long as they may be ordinary packets of one lane. Returns how many."""
    chosen, count = None, 0
    for record in arrivals.records:
        if type(record) is not Accel:
            break
        lane = arrivals.signals.open_lane(record)
        if lane is None or (count and lane is not chosen):
            break
        try:
            if limits:
                check_all_but_samples(record, limits, now_s)
            if not packets.add(lane, record):
                break
        except Exception:
            # It is raised again when the record is taken by itself.
            break
        chosen, count = lane, count + 1
    return chosen, count


def _take_tracked(
    arrivals: Arrivals,
    packets: Packets,
    lane: Lane,
    tracked: list[Tracked],
    now_s: float,
    limits: RecordLimits | None,
) -> bool:
    """And the records after them. False, with the state as it was, if the stage raised."""
    signals, records, sent_s = arrivals.signals, arrivals.records, arrivals.sent_s
    # Packets that complete no minute change only numbers, and leave nothing for the end of the batch.
    is_simple = len(tracked) == len(records)
    for result in tracked:
        is_simple = is_simple and not result.minutes
    before = b"" if is_simple else signals.to_bytes()
    try:
        packets.hand_back(lane)
        epochs: list[Epoch] = []
        for position, result in enumerate(tracked):
            record = records[position]
            assert isinstance(record, Accel)
            epochs += signals.note_tracked(record, result, now_s, sent_s[position] if sent_s else now_s)
        if len(tracked) < len(records):
            epochs += _update(arrivals, _checked(arrivals, len(tracked), now_s, limits), now_s)
        if not is_simple:
            epochs += signals.end_batch(now_s)
    except Exception:
        if is_simple:
            _log.exception("a subject's signal state cannot note its packets, and is dropped")
        signals.go_back_to(before or SubjectSignals().to_bytes())
        arrivals.errors.clear()
        return False
    arrivals.epochs = epochs
    return True


def _take_one_by_one(arrivals: Arrivals, now_s: float, limits: RecordLimits | None) -> None:
    signals, positions = arrivals.signals, _checked(arrivals, 0, now_s, limits)
    before = signals.to_bytes()
    while True:
        try:
            arrivals.epochs = _update(arrivals, positions, now_s)
            return
        except BatchFailure as failure:
            signals.go_back_to(before)
            arrivals.errors[positions.pop(failure.position)] = failure.error


def _checked(arrivals: Arrivals, start: int, now_s: float, limits: RecordLimits | None) -> list[int]:
    """The positions, from `start` on, of the records that pass."""
    passed = []
    for position in range(start, len(arrivals.records)):
        try:
            if limits:
                check_record(arrivals.records[position], limits, now_s)
            passed.append(position)
        except Exception as error:
            arrivals.errors[position] = error
    return passed


def _update(arrivals: Arrivals, positions: list[int], now_s: float) -> list[Epoch]:
    records = [arrivals.records[position] for position in positions]
    sent_s = [arrivals.sent_s[position] for position in positions] if arrivals.sent_s else None
    outcome = arrivals.signals.update_batch(records, now_s, sent_s)
    for index, reason in outcome.refused.items():
        arrivals.errors[positions[index]] = RecordError(reason)
    return outcome.epochs
