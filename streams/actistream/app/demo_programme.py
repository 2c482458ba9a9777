"""The care programme around the demo's simulated patients: staff, panels, goals, events and setbacks."""

import dataclasses
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection

from actistream.access.panels import create_panel, set_role
from actistream.access.patients import assign_nurse
from actistream.access.staff import add_person
from actistream.behaviour.alerts.negative_trend import NegativeTrend
from actistream.clock import minute_of
from actistream.profile import find_zone
from actistream.records import Minutes, Record
from actistream.simulation.fleet import SimulatedPatient
from actistream.simulation.life import Life, simulated_life
from actistream.store.alerts import AlertFilter, acknowledge, append_note, list_alerts
from actistream.store.milestones import add_milestone
from actistream.store.notes import Author, add_note
from actistream.store.panels import place_subjects
from actistream.store.subjects import update_profile

_HEART, _BONES = "Cardiac rehabilitation", "Orthopaedics"
_DISCHARGED, _DISCHARGED_DAYS_AGO, _DISCHARGED_STAY_DAYS = "sim-13", 10, 28
_RECOVERY_START = 0.2
_PULSE_RISE_BPM = 16


class Plan(NamedTuple):
    """The last three say how many days ago the patient was operated on, fell ill or put the device away."""

    panel: str
    step_goal: int | None = None
    step_floor: int | None = None
    label: str | None = None
    note: str | None = None
    operated: int | None = None
    feverish: int | None = None
    unworn: int | None = None


_PLANS = {
    "sim-01": Plan(_HEART),
    "sim-02": Plan(_HEART, 3000),
    "sim-03": Plan(_HEART, 7000),
    "sim-04": Plan(_HEART),
    "sim-05": Plan(_HEART, 5000, 4000, note="Agreed on a floor of 4,000 steps a day."),
    "sim-06": Plan(_BONES, 4000, note="Walks with a stick. Wears the clip on a belt."),
    "sim-07": Plan(_BONES, label="band in a drawer", unworn=9),
    "sim-08": Plan(_BONES),
    "sim-09": Plan(_HEART, 6000),
    "sim-10": Plan(_BONES),
    "sim-11": Plan(_BONES, label="raised pulse", feverish=5),
    "sim-12": Plan(_BONES, 9000, 1000, "new hip", "Wound healed. Walking outdoors again.", operated=45),
}


class DemoProgramme:
    """`lead` is an admin who nurses the first panel; `nurse` sees only the second. Both are staff ids."""

    def __init__(self, connection: Connection, now_s: float) -> None:
        self._panels = {name: create_panel(connection, name, now_s).id for name in (_HEART, _BONES)}
        self._nurses = {
            _HEART: add_person(connection, {"name": "Demo lead nurse", "admin": True}, now_s),
            _BONES: add_person(connection, {"name": "Demo nurse"}, now_s),
        }
        self.lead, self.nurse = self._nurses[_HEART].id, self._nurses[_BONES].id
        for name, panel in self._panels.items():
            set_role(connection, panel, self.lead, "manager")
            if name == _BONES:
                set_role(connection, panel, self.nurse, "member")

    def admit(self, connection: Connection, patients: Iterable[SimulatedPatient], now: datetime) -> None:
        for patient in patients:
            plan, today = _PLANS[patient.subject], _local_date(patient, now)
            profile = {"programme": {"step_goal": plan.step_goal}, "alerts": {"step_floor": plan.step_floor}}
            renamed = {"name": f"Simulated {patient.subject[-2:]} ({plan.label})"} if plan.label else {}
            self._admit(connection, patient.subject, plan.panel, profile | renamed, now)
            author = self._author(plan.panel, now - timedelta(days=3))
            if plan.operated:
                day = today - timedelta(days=plan.operated)
                add_milestone(connection, patient.subject, day, "Hip operation", author)
                add_milestone(connection, patient.subject, day + timedelta(weeks=3), "Off crutches", author)
            if plan.note:
                add_note(connection, patient.subject, plan.note, author)
        left = now.date() - timedelta(days=_DISCHARGED_DAYS_AGO)
        stay = {"enrolled_on": left - timedelta(days=_DISCHARGED_STAY_DAYS), "discharged_on": left}
        labels = {"name": "Simulated 13 (discharged)", "simulated": True, "timezone": "UTC"}
        self._admit(connection, _DISCHARGED, _BONES, {**labels, "programme": stay}, now)

    def enrol(self, connection: Connection, patients: Iterable[SimulatedPatient], now: datetime) -> None:
        for patient in patients:
            enrolled = str(_local_date(patient, now) - timedelta(days=min(patient.story.history_days, 77)))
            dates = {"enrolled_on": enrolled, "consented_on": enrolled}
            update_profile(connection, patient.subject, {"programme": dates}, now.timestamp())

    def history(self, patient: SimulatedPatient, now: datetime) -> list[Record]:
        """The patient's own, with what their plan says has befallen them."""
        plan = _PLANS[patient.subject]
        return [
            _as_planned(record, patient, plan, now) if isinstance(record, Minutes) else record
            for record in patient.history(now)
        ]

    def discharged_history(self, now: datetime) -> list[Record]:
        first = now.date() - timedelta(days=_DISCHARGED_DAYS_AGO + _DISCHARGED_STAY_DAYS)
        return list(simulated_life(_DISCHARGED, first, _DISCHARGED_STAY_DAYS))

    def review_decline(self, connection: Connection, now: datetime) -> bool:
        """Acknowledge the slow decline, to show a problem that goes on. False until it has been raised."""
        alerts = list_alerts(connection, AlertFilter(subject="sim-01", type=NegativeTrend.type))
        author = self._author(_HEART, now)
        for alert in alerts:
            acknowledge(connection, alert.id, author.name, author.now_s)
        if alerts:
            append_note(connection, alerts[-1].id, "Called: short of breath on stairs. Visit booked.", author)
        return bool(alerts)

    def _admit(
        self, connection: Connection, subject: str, panel: str, profile: Mapping[str, Any], now: datetime
    ) -> None:
        update_profile(connection, subject, msgspec.to_builtins(profile), now.timestamp())
        place_subjects(connection, self._panels[panel], [subject])
        assign_nurse(connection, subject, self._nurses[panel].id, now.timestamp())

    def _author(self, panel: str, time: datetime) -> Author:
        return Author(self._nurses[panel].name, self._nurses[panel].id, time.timestamp())


def _local_date(patient: SimulatedPatient, time: datetime) -> date:
    return time.astimezone(find_zone(patient.profile.timezone or "UTC")).date()


def _as_planned(day: Minutes, patient: SimulatedPatient, plan: Plan, now: datetime) -> Minutes:
    ago = (_local_date(patient, now) - _local_date(patient, day.start)).days
    habits, level, length = patient.story.habits, 1.0, len(day.steps or ())
    if plan.unworn and ago <= plan.unworn:
        return msgspec.structs.replace(day, steps=[0] * length, bpm=None, contact=[False] * length)
    if plan.operated and 0 < ago <= plan.operated:
        level -= (1 - _RECOVERY_START) * ago / plan.operated
    elif plan.feverish and 0 < ago <= plan.feverish:
        habits = dataclasses.replace(habits, resting_bpm=habits.resting_bpm + _PULSE_RISE_BPM)
    else:
        return day
    life, first = Life(habits, patient.profile.timezone or "UTC", (0,), date.min, level), minute_of(day.start)
    return next(life.records(day.subject, first, first + length))
