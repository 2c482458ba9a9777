"""`data.silent`: a device has stopped sending, judged against how often it usually does."""

from collections.abc import Iterable, Iterator
from types import MappingProxyType

import msgspec

from actistream.behaviour.alerts.rule import AlertRule, Fact
from actistream.behaviour.alerts.views import Arrival, Look
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import time_of
from actistream.results.alert import Alert, alert_id
from actistream.store.changes import Decision
from actistream.store.progress import Devices, DeviceStatus

_DAY_S = 86_400
LONGEST_PATIENCE_S = 14 * _DAY_S
# A long wait stops counting as usual once the device has gone this long without another.
_HABIT_S = 3 * _DAY_S
_FIRST_UPLOAD_S = 3600
# Once a device has been heard in this many more hours, a first upload was history and a long wait an outage.
_HOURS_AFTER_HISTORY, _HOURS_AFTER_OUTAGE = 3, 24
_OUTAGE_S = 36 * 3600
# The last minutes of a retired device may trail in without bringing it back.
_TRAILING_S = 120
# An old device may be worn beside its successor for this long, and for this share of its life.
_HANDOVER_S, _HANDOVER_SHARE = 3600, 1 / 24
_FORGOTTEN_S = 90 * _DAY_S
_MOST_DEVICES = 64


class SilentDevice(AlertRule[Devices]):
    state_type = Devices
    type = "data.silent"
    title = "Device silent"
    tone = "caution"
    lasts_while = "device_silent"
    facts = MappingProxyType(
        {
            "device": Fact("Device"),
            "last_heard": Fact("Last heard", "moment"),
            "hours": Fact("Silent when reported", "hours"),
        }
    )

    def see_arrival(self, state: Devices, look: Look, arrival: Arrival) -> None:
        devices, minutes, now_s = state.devices, arrival.minutes, look.now_s
        status = devices.get(arrival.device)
        if status is None:
            status = DeviceStatus(now_s, minutes.stop - 1, 0, now_s, first_heard_at=now_s)
            devices[arrival.device] = status
            if len(devices) > _MOST_DEVICES:
                del devices[min(devices, key=lambda name: devices[name].heard_at)]
        status.delay_s = arrival.delay_s
        _learn_habit(status, minutes, now_s)
        status.heard_at, status.silent, status.by_hand = now_s, False, False
        status.newest_minute = max(status.newest_minute, minutes.stop - 1)
        if status.retired_at is not None and 60 * minutes.stop > status.retired_at + _TRAILING_S:
            status.put_back()
        if arrival.placement not in (None, status.placement):
            status.placement = arrival.placement
            # A watch's pulse can come before its movement, and have it taken for a new chest strap.
            for other in devices.values():
                if other.successor == arrival.device and other.placement is None:
                    other.put_back()
        if len(devices) > 1:
            _retire_predecessor(devices, arrival.device, now_s)

    def see_time(self, state: Devices, look: Look) -> Iterator[Decision]:
        for device, status in list(state.devices.items()):
            silent_at = _silent_at(status, look.settings)
            if silent_at is not None and silent_at <= look.now_s:
                if successor := _successor_after_handover(state.devices, status):
                    status.retire(look.now_s, successor)
                    continue
                status.silent = True
                heard_minute = int(status.heard_at // 60)
                yield Decision(silent_alert(look.subject, device, heard_minute, int(silent_at // 60)))
            elif (status.silent or status.retired) and look.now_s >= status.heard_at + _FORGOTTEN_S:
                del state.devices[device]

    def next_look(self, state: Devices, look: Look) -> float | None:
        times = [
            status.heard_at + _FORGOTTEN_S
            if status.silent or status.retired
            else _silent_at(status, look.settings)
            for status in state.devices.values()
        ]
        return min((time for time in times if time is not None), default=None)

    def missed_in_replay(
        self, subject: str, arrivals: Iterable[Arrival], settings: BehaviourSettings
    ) -> Iterator[Alert]:
        spans: dict[str, list[range]] = {}
        for arrival in arrivals:
            spans.setdefault(arrival.device, []).append(arrival.minutes)
        patience = round(settings.silent_hours * 60)
        for device, covered in spans.items():
            covered.sort(key=lambda span: span.start)
            heard = covered[0].stop
            for span in covered:
                if span.start - heard > patience:
                    yield silent_alert(subject, device, heard, heard + patience)
                heard = max(heard, span.stop)


def _learn_habit(status: DeviceStatus, minutes: range, now_s: float) -> None:
    gap_s = now_s - status.heard_at
    status.hours_heard += now_s // 3600 != status.heard_at // 3600
    status.later_gap_s = max(status.later_gap_s, gap_s)
    # A first upload that reaches days back is how a rare syncer introduces itself, unless it says otherwise.
    if now_s - status.first_heard_at < _FIRST_UPLOAD_S and status.delay_s is None:
        gap_s = max(gap_s, now_s - 60 * minutes.start)
    if status.usual_gap_at - status.first_heard_at < _FIRST_UPLOAD_S:
        disproved = status.hours_heard >= _HOURS_AFTER_HISTORY
    else:
        disproved = status.hours_heard >= _HOURS_AFTER_OUTAGE and status.usual_gap_s > _OUTAGE_S
    if gap_s > status.usual_gap_s or disproved or now_s - status.usual_gap_at > _HABIT_S:
        status.usual_gap_s, status.usual_gap_at = max(gap_s, status.later_gap_s), now_s
        status.hours_heard, status.later_gap_s = 0, 0


def _is_imported(status: DeviceStatus) -> bool:
    return status.heard_at - 60 * status.newest_minute > LONGEST_PATIENCE_S


def _succeeds(devices: dict[str, DeviceStatus], name: str, old: DeviceStatus, overlap_s: float) -> bool:
    """Whether the named device took over in the old one's place. Each takes over from one at most."""
    new = devices[name]
    if new is old or new.retired or old.retired or old.by_hand or new.placement != old.placement:
        return False
    began_after = new.first_heard_at > max(old.heard_at - overlap_s, old.first_heard_at)
    goes_on = new.newest_minute > old.newest_minute and not _is_imported(new)
    return began_after and goes_on and all(other.successor != name for other in devices.values())


def _retire_predecessor(devices: dict[str, DeviceStatus], name: str, now_s: float) -> None:
    """Two devices that are worn together have both been heard since the later began, so neither retires."""
    earlier = [old for old in devices.values() if _succeeds(devices, name, old, 0) and not _is_imported(old)]
    if earlier:
        min(earlier, key=lambda old: old.heard_at).retire(now_s, name)


def _successor_after_handover(devices: dict[str, DeviceStatus], old: DeviceStatus) -> str | None:
    overlap_s = min(_HANDOVER_S, _HANDOVER_SHARE * (old.heard_at - old.first_heard_at))
    return next((name for name in devices if _succeeds(devices, name, old, overlap_s)), None)


def _silent_at(status: DeviceStatus, settings: BehaviourSettings) -> float | None:
    if status.silent or status.retired or _is_imported(status):
        return None
    usual_s = max(status.usual_gap_s, status.delay_s or 0)
    return status.heard_at + max(settings.silent_hours * 3600, min(2 * usual_s, LONGEST_PATIENCE_S))


def silent_alert(subject: str, device: str, heard_minute: int, minute: int) -> Alert:
    hours = round((minute - heard_minute) / 60, 1)
    wait = f"{hours / 24:.0f} days" if hours >= 72 else f"{hours:g} hours"
    return Alert(
        id=alert_id(subject, SilentDevice.type, device, heard_minute),
        subject=subject,
        type=SilentDevice.type,
        time=time_of(minute),
        message=f"No data from {device} for {wait}.",
        evidence={"device": device, "last_heard": msgspec.to_builtins(time_of(heard_minute)), "hours": hours},
    )
