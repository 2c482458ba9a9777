"""A subject's profile, and the behaviour stage's bookkeeping about them."""

import datetime as dt
import secrets
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import msgspec
from msgspec import Struct
from sqlalchemy import Connection, Select, bindparam, select

from actimodels.daily.cut_points import CUT_POINTS
from actistream.clock import time_of
from actistream.errors import UserError
from actistream.profile import Profile, find_zone
from actistream.reasons import reason_for
from actistream.results.latest import LatestMinute
from actistream.results.trend import Summary
from actistream.store.inserts import insert_new, upsert
from actistream.store.progress import Devices, DeviceStatus, Part, SubjectProgress
from actistream.store.schema import subjects

_REMEMBERED_ZONES = 16
_NOT_FOR_RESULTS = ("name", "simulated", "nudges", "programme", "alerts", "health_record")

State = Literal["sitting", "active", "awake", "asleep", "not_worn"]


class Enrolment(Part):
    enrolment_entered_at: float = 0


class Glance(Struct):
    """The columns for the patient list, as of the subject's newest minute."""

    heard_at: float | None = None
    state: State | None = None
    sat_minutes: int | None = None
    date: dt.date | None = None
    steps: int | None = None
    mvpa_minutes: int | None = None
    trend: Summary | None = None


@dataclass
class SubjectRow:
    """A row of `subjects`. Whoever changes what the stage goes by must give it a new `token`."""

    id: str
    profile: Profile
    progress: SubjectProgress
    token: int
    due_at: float | None
    glance: Glance
    # The length of the subject's journal, and the newest minute with it.
    journaled: int = field(default=0, init=False)
    journaled_to: int = field(default=0, init=False)

    @property
    def newest_minute(self) -> int | None:
        return self.journaled_to if self.journaled else self.progress.reach.newest_minute

    def latest(self) -> LatestMinute | None:
        minute, glance = self.newest_minute, self.glance
        if minute is None or glance.state is None:
            return None
        figures = (glance.state, glance.sat_minutes, glance.date, glance.steps, glance.mvpa_minutes)
        return LatestMinute(self.id, time_of(minute), *figures)

    def change_profile(self, changes: Mapping[str, Any], from_minute: int | None, now_s: float) -> None:
        """Apply a JSON merge patch. A change of zone applies from `from_minute`, or from now."""
        merged = _merge(msgspec.to_builtins(self.profile), changes)
        if changes.get("strata") is not None:
            merged["strata"] = changes["strata"]
        hours = [changes[name] for name in ("sleep_start", "sleep_end") if name in changes]
        if hours and "own_sleep_hours" not in changes:
            merged["own_sleep_hours"] = any(hours)
        try:
            profile = msgspec.convert(merged, Profile)
        except msgspec.ValidationError as error:
            raise UserError(reason_for(error, "the profile")) from None
        if "cut_points" in changes:
            _check_fit(profile, self.progress)

        zones = self.progress.zone_changes()
        if changes.get("timezone") is not None:
            self._change_zone(changes["timezone"], from_minute, now_s)
        # Days need a zone, so the newest one outlives an attempt to clear it.
        if self.progress.zones:
            profile = msgspec.structs.replace(profile, timezone=self.progress.zones[-1][1])
        if zones != self.progress.zone_changes() or _for_results(profile) != _for_results(self.profile):
            self.progress.labelling.needs_recompute = True
        if (profile.programme, profile.alerts) != (self.profile.programme, self.profile.alerts):
            self.progress.reviews.review_soon, self.progress.reviews.stale_months_from = True, dt.date.min
        if profile.programme.enrolled_on != self.profile.programme.enrolled_on:
            self.progress.part(Enrolment).enrolment_entered_at = now_s
        self.profile = profile

    def _change_zone(self, zone: str, from_minute: int | None, now_s: float) -> None:
        zones = self.progress.zones
        if not zones or (from_minute is None and self.progress.reach.newest_minute is None):
            self.progress.zones = [(from_minute or 0, zone)]
            return
        minute = max(int(now_s // 60), zones[-1][0]) if from_minute is None else from_minute
        self.progress.zones = sorted({**dict(zones), minute: zone}.items())
        # A zone that is merely repeated matters only if a change before it arrives late.
        if len(self.progress.zones) > _REMEMBERED_ZONES:
            self.progress.zones = list(self.progress.zone_changes())


def _merge(target: Any, patch: Any) -> Any:
    if not isinstance(patch, Mapping):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        else:
            merged[name] = _merge(merged.get(name), value)
    return merged


def _for_results(profile: Profile) -> Profile:
    blank = Profile()
    return msgspec.structs.replace(profile, **{name: getattr(blank, name) for name in _NOT_FOR_RESULTS})


def _check_fit(profile: Profile, progress: SubjectProgress) -> None:
    devices = progress.part(Devices).devices.values()
    placements = {device.placement for device in devices if device.placement and not device.retired}
    if profile.cut_points is not None:
        try:
            CUT_POINTS[profile.cut_points].check_fit(placements)
        except ValueError as error:
            raise UserError(str(error)) from None


_GLANCE = Glance.__struct_fields__
_PROFILE = msgspec.json.Decoder(Profile)
_NAMES = ("id", "profile", "progress", "token", "due_at", "journaled", "newest_minute", *_GLANCE)
_COLUMNS = select(*(subjects.c[name] for name in _NAMES))
# Always in the same order, so that two processes cannot each hold what the other waits for.
_BY_ID = _COLUMNS.where(subjects.c.id.in_(bindparam("ids", expanding=True))).order_by(subjects.c.id)
_LOCK_BY_ID = _BY_ID.with_for_update()


def new_token() -> int:
    return secrets.randbits(63)


def _rows(connection: Connection, query: Select[Any], **parameters: Any) -> list[SubjectRow]:
    return [_row(*values) for values in connection.execute(query, parameters).all()]


def _row(
    subject: str,
    profile: str,
    progress: str,
    token: int,
    due_at: float | None,
    journaled: int,
    newest_minute: int,
    *glance: Any,
) -> SubjectRow:
    row = SubjectRow(
        subject, _PROFILE.decode(profile), SubjectProgress(progress), token, due_at, Glance(*glance)
    )
    if journaled:
        row.journaled, row.journaled_to = journaled, newest_minute
    return row


def lock_subjects(connection: Connection, ids: Collection[str]) -> list[SubjectRow]:
    """Lock those subjects, creating the ones that are new."""
    rows = _rows(connection, _LOCK_BY_ID, ids=list(ids))
    new = sorted(set(ids) - {row.id for row in rows})
    if new:
        blank = {"profile": "{}", "progress": "{}"}
        insert_new(connection, subjects, [{"id": subject, "token": new_token(), **blank} for subject in new])
        rows += _rows(connection, _LOCK_BY_ID, ids=new)
    return rows


def lock_free_subjects(connection: Connection, ids: Collection[str]) -> list[SubjectRow]:
    """Lock those of the subjects that exist and that no one else has locked."""
    return _rows(connection, _BY_ID.with_for_update(skip_locked=True), ids=list(ids)) if ids else []


def lock_due_subjects(connection: Connection, now_s: float, limit: int) -> list[SubjectRow]:
    query = _COLUMNS.where(subjects.c.due_at <= now_s).order_by(subjects.c.due_at).limit(limit)
    return _rows(connection, query.with_for_update(skip_locked=True))


def _programme_columns(profile: Profile) -> dict[str, Any]:
    day, starts_at = profile.programme.discharged_on, None
    if day is not None and profile.timezone is not None:
        starts_at = dt.datetime.combine(day, dt.time(), find_zone(profile.timezone)).timestamp()
    return {"step_goal": profile.programme.step_goal, "discharged_on": day, "discharged_at": starts_at}


def save_subjects(connection: Connection, rows: Collection[SubjectRow]) -> None:
    values = [
        {
            "id": row.id,
            "name": row.profile.name,
            "profile": msgspec.json.encode(row.profile).decode(),
            "progress": row.progress.to_json(),
            "token": row.token,
            "due_at": row.due_at,
            "newest_minute": row.newest_minute,
            "journaled": row.journaled,
            "silent_devices": sum(device.silent for device in row.progress.part(Devices).devices.values()),
            **msgspec.structs.asdict(row.glance),
            **_programme_columns(row.profile),
        }
        for row in rows
    ]
    upsert(connection, subjects, values)


def read_subject_row(connection: Connection, subject: str) -> SubjectRow | None:
    """The row without a lock, for reading only. Its devices are as last heard, in the journal too."""
    row = next(iter(_rows(connection, _BY_ID, ids=[subject])), None)
    if row and row.journaled and (devices := row.progress.part(Devices).devices.values()):
        streaming = max(devices, key=lambda device: device.newest_minute)
        streaming.heard_at, streaming.newest_minute = row.glance.heard_at or 0, row.journaled_to
    return row


def read_subject_rows(connection: Connection, ids: Collection[str]) -> list[SubjectRow]:
    """Of those that exist, without a lock, for reading only."""
    return _rows(connection, _BY_ID, ids=list(ids))


def read_profile(connection: Connection, subject: str) -> Profile | None:
    row = read_subject_row(connection, subject)
    return None if row is None else row.profile


def read_devices(connection: Connection, subject: str) -> dict[str, DeviceStatus]:
    row = read_subject_row(connection, subject)
    return {} if row is None else row.progress.part(Devices).devices


def update_profile(connection: Connection, subject: str, changes: Mapping[str, Any], now_s: float) -> Profile:
    """Merge `changes` into the profile; null clears a field. The stage's next tick revises the results."""
    [row] = lock_subjects(connection, [subject])
    row.change_profile(changes, None, now_s)
    row.token = new_token()
    if row.progress.labelling.needs_recompute or row.progress.reviews.review_soon:
        row.due_at = now_s
    save_subjects(connection, [row])
    return row.profile


def request_recompute(connection: Connection, subject: str, now_s: float) -> None:
    """Have the stage's next tick rebuild all of a subject's results from the stored minutes."""
    rows = _rows(connection, _LOCK_BY_ID, ids=[subject])
    if not rows:
        raise UserError(f"there is no subject {subject!r}")
    rows[0].progress.labelling.needs_recompute = True
    rows[0].due_at, rows[0].token = now_s, new_token()
    save_subjects(connection, rows)
