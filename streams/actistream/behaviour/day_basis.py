"""What a day rests on, and why each measure that it lacks is null."""

from typing import NamedTuple

import numpy as np

from actimodels.compiled import kernel
from actimodels.minutes import Mark, MinuteState
from actimodels.placement import Placement
from actistream.behaviour.hour import MILLION
from actistream.behaviour.labels import Labels
from actistream.behaviour.sources import PLACEMENTS
from actistream.records import CountsScale, Origin
from actistream.results.day import Basis, Day, Resolution

# With more of its steps in totals, a day's minutes would understate its exercise and overstate its sitting.
MOST_COARSE_SHARE = 0.25
# Above this share, what is missing is a few dropouts.
WHOLLY_SAMPLED_SHARE = 0.95

_PLACES = len(PLACEMENTS)
_COARSE, _RAW, _NOT_WORN = int(Mark.COARSE), int(Mark.RAW), int(MinuteState.NOT_WORN)
_ORIGINS: dict[Origin, int] = {"automatic": int(Mark.AUTOMATIC), "file": int(Mark.FILE)}
_SCALES: dict[CountsScale, int] = {
    "actical": int(Mark.ACTICAL),
    "actiwatch": int(Mark.ACTIWATCH),
    "unknown": int(Mark.UNKNOWN_SCALE),
}
_NOTES = {
    int(Mark.ZEROS_LEFT_OUT): "The source leaves out times without steps; they are taken as zeros.",
    int(Mark.SLEEP_LOG): "Sleep is from the device's own log.",
    int(Mark.POSTURE): "Sitting is from the device's own posture.",
}
_RESTS_ON: dict[Resolution, str] = {
    "samples": "From raw samples.",
    "minutes": "From the device's own minutes.",
    "totals": "From totals over several minutes, each spread evenly over its time.",
    "daily": "From the device's total for the day.",
}
_CANNOT_SHOW = {
    "totals": "Totals over several minutes cannot show how hard or how still each minute was.",
    "daily": "A daily total cannot show when or how hard the steps were taken.",
}
NOT_WORN = "The device was not worn while awake."
TOO_SPARSE = "The samples are too few and far between to stand for the day."
ARM_ALONE = (
    "A wrist's counts alone cannot tell exercise from busy hands. "
    "It takes steps, a pulse, or cut-points chosen by name."
)


class DailyTotal(NamedTuple):
    steps: int
    placement: Placement | None
    origin: Origin


def basis_of(labels: Labels, has_counts: bool) -> Basis:
    marks, place, present, raw, coarse, steps, coarse_steps, estimated_s = _add_up(labels)
    resolution: Resolution = "samples" if 2 * raw > present - coarse else "minutes"
    if coarse_steps > MOST_COARSE_SHARE * steps or (not steps and 2 * coarse > present):
        resolution = "totals"
    share = round(1 - estimated_s / (60 * (present - coarse)), 2) if estimated_s else 1.0

    notes = [_RESTS_ON[resolution], *[note for mark, note in _NOTES.items() if marks & mark]]
    if share < WHOLLY_SAMPLED_SHARE:
        notes.append(
            f"The sensor ran {share:.0%} of the time; the figures are estimates scaled up from that."
        )
    if coarse_steps and resolution != "totals":
        notes.append(f"{coarse_steps:,} of the steps are from totals, whose intensity is not known.")
    scale: CountsScale | None = None
    if has_counts:
        scale = next((name for name, mark in _SCALES.items() if marks & mark), "actigraph")
    origins = [origin for origin, mark in _ORIGINS.items() if marks & mark]
    return Basis(resolution, PLACEMENTS[place], origins, share, scale, notes)


def basis_of_total(total: DailyTotal, of_minutes: Basis | None) -> Basis:
    notes, origins = [_RESTS_ON["daily"]], {total.origin}
    if of_minutes is not None:
        origins.update(of_minutes.origins)
        notes.append("Finer data, which is never added to the total, shows less of the day's walking.")
    return Basis("daily", total.placement, sorted(origins), notes=notes)


def reasons_for(day: Day, basis: Basis, is_sparse: bool) -> dict[str, str]:
    """By the measure's place in a day, for those that are null."""
    reasons = {}
    unworn = not day.minutes.awake_worn and not day.steps
    general = NOT_WORN if unworn else _CANNOT_SHOW.get(basis.resolution, TOO_SPARSE if is_sparse else None)
    if day.steps is None:
        reasons["steps"] = (
            general if general in (NOT_WORN, TOO_SPARSE) else "The source does not count steps."
        )
    if day.sedentary.minutes is None:
        why = general or _why_unclassified(day, basis)
        reasons |= dict.fromkeys(("mvpa", "sedentary", "eva", "activity.cadence"), why)
    elif day.activity.cadence is None:
        reasons["activity.cadence"] = reasons.get("steps", "There was no walking.")
    if day.sedentary.minutes is not None and day.mvpa.minutes is None:
        reasons["mvpa"] = reasons["eva.mv_10"] = ARM_ALONE
    if day.sedentary.minutes is not None and day.sedentary.astp is None:
        reasons["sedentary.astp"] = "No minute was active."
    if day.activity.cycling_minutes is None:
        reasons["activity.cycling_minutes"] = general or "Cycling needs raw samples from the trunk or a leg."
    if general or day.steps is None:
        reasons["walking"] = general or reasons["steps"]
    if general or not day.closed:
        reasons["rhythm"] = general or "The day has not ended."
    if day.sleep is None:
        reasons["sleep"] = "No time in bed was seen."
    elif day.sleep.awake_in_bed_minutes is None:
        reasons["sleep.awake_in_bed_minutes"] = "This source cannot tell lying awake from sleep."
    if day.aggregation.value is None:
        why = "Too little activity was recorded to find the waking day."
        reasons["aggregation"] = general or reasons.get("sedentary", why)
    if day.heart.target_minutes is None:
        why = NOT_WORN if unworn else "The exercise zone needs an age and a resting heart rate."
        reasons["heart.target_minutes"] = why if day.heart.measured_minutes else "No heart rate was measured."
    return reasons


def _why_unclassified(day: Day, basis: Basis) -> str:
    if not day.minutes.awake_worn:
        return NOT_WORN
    if basis.counts_scale is None:
        return "No movement was measured while awake."
    scale = "of an unknown scale" if basis.counts_scale == "unknown" else f"on the {basis.counts_scale} scale"
    return f"No cut-points fit counts {scale} from the {basis.placement}."


@kernel
def _add_up(labels: Labels) -> tuple[int, int, int, int, int, int, int, int]:
    weights = np.zeros(_PLACES, np.int64)
    marks = present = raw = coarse = steps = coarse_steps = estimated_s = 0
    for label in labels:
        if not label["state"]:
            continue
        marks |= label["marks"]
        own_steps = max(0, int(np.int64(label["steps_plus_one"])) - 1) * MILLION + label["step_millionths"]
        # The place that counted most steps, or with none the one that was worn longest.
        weights[label["placement"]] += 2 * own_steps + (label["state"] != _NOT_WORN) + 1
        present += 1
        steps += own_steps
        if label["marks"] & _COARSE:
            coarse += 1
            coarse_steps += own_steps
        else:
            raw += label["marks"] & _RAW > 0
            estimated_s += label["estimated_s"]
    place = int(weights.argmax())
    return (
        marks,
        place,
        present,
        raw,
        coarse,
        round(steps / MILLION),
        round(coarse_steps / MILLION),
        estimated_s,
    )
