"""The fields of a patient's programme: its dates, its goals and what raises an alert."""

from actistream.behaviour.alerts.rules import RULES
from actistream.behaviour.settings import BehaviourSettings
from actistream.dashboard.forms import Field
from actistream.dashboard.profile_form import RAISES

ENROLLED = Field("enrolled_on", "Enrolled", "date", "Weeks and 30-day periods count from this day.")


def sections(settings: BehaviourSettings) -> dict[str, list[Field]]:
    rules = settings.longterm
    thresholds = {
        "step_floor": ("Step floor", "Steps a day. With a floor, missing the goal raises nothing."),
        "low_days": (
            "Days under the floor or goal",
            f"If empty, {rules.floor_days} for a floor and {rules.goal_days} for a goal.",
        ),
        "drop_percent": ("Smallest sudden drop, %", f"If empty, {100 * rules.drop_fall:g}."),
        "trend_percent": ("Smallest slow decline, %", f"If empty, {100 * rules.trend_fall:g}."),
        "wear_hours": ("Least wear, hours a day", f"If empty, {rules.wear_hours:g}."),
        "unworn_days": ("Days with less wear", f"If empty, {rules.unworn_days}."),
        "resting_rise_bpm": (
            "Rise in resting pulse",
            f"Beats a minute. If empty, {rules.resting_rise_bpm:g}.",
        ),
        "resting_rise_days": ("Days with a raised pulse", f"If empty, {rules.resting_rise_days}."),
    }
    return {
        "Goals": [
            Field("step_goal", "Step goal", "number", "Steps a day."),
            Field("weekly_mvpa_goal", "MVPA goal", "number", "Minutes a week of brisk walking or harder."),
        ],
        "Dates": [
            ENROLLED,
            Field("consented_on", "Consented", "date", "When the patient agreed to be monitored."),
            Field(
                "discharged_on", "Discharged", "date", "From this day nothing is raised. The record stays."
            ),
        ],
        "Alert thresholds": [
            Field(name, label, "number", hint) for name, (label, hint) in thresholds.items()
        ],
        "Alerts raised for this patient": [
            Field(RAISES + rule.type, rule.title, "checkbox") for rule in RULES
        ],
    }
