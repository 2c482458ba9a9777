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
        gap_s = now_s - status.heard_at
        # A first upload that reaches days back is how a rare syncer introduces itself.
        if now_s - status.first_heard_at < _FIRST_UPLOAD_S:
            gap_s = max(gap_s, now_s - 60 * minutes.start)
        if gap_s > status.usual_gap_s or now_s - status.usual_gap_at > _HABIT_S:
            status.usual_gap_s, status.usual_gap_at = gap_s, now_s
        status.heard_at, status.silent = now_s, False
        status.newest_minute = max(status.newest_minute, minutes.stop - 1)
        status.placement = arrival.placement or status.placement

    def see_time(self, state: Devices, look: Look) -> Iterator[Decision]:
        for device, status in list(state.devices.items()):
            silent_at = _silent_at(status, look.settings)
            if silent_at is not None and silent_at <= look.now_s:
                status.silent = True
                heard_minute = int(status.heard_at // 60)
                yield Decision(silent_alert(look.subject, device, heard_minute, int(silent_at // 60)))
            elif status.silent and look.now_s >= status.heard_at + _FORGOTTEN_S:
                del state.devices[device]

    def next_look(self, state: Devices, look: Look) -> float | None:
        times = [
            status.heard_at + _FORGOTTEN_S if status.silent else _silent_at(status, look.settings)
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


def _silent_at(status: DeviceStatus, settings: BehaviourSettings) -> float | None:
    imported = status.heard_at - 60 * status.newest_minute > LONGEST_PATIENCE_S
    if status.silent or imported:
        return None
    return status.heard_at + max(
        settings.silent_hours * 3600, min(2 * status.usual_gap_s, LONGEST_PATIENCE_S)
    )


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
