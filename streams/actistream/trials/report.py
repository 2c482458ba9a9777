"""The effect of sending a nudge, with the counts behind it, or the reason why there is no estimate."""

from dataclasses import replace

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from actimodels.trials.wcls import Estimate, Fit, NotEstimable, wcls
from actistream.trials.points import Floats, Points, Scale

LEAST_PEOPLE, LEAST_IN_EACH_ARM = 5, 10


class Arm(Struct):
    """Available points. `missing` ones lack the outcome or a variable, and are left out.

    `mean` weights each point by the inverse of its chance of being in this arm.
    """

    points: int
    missing: int
    mean: float | None


class Term(Struct):
    name: str
    estimate: float
    se: float
    interval: tuple[float, float]
    p: float


class Report(Struct, kw_only=True):
    """`effect` is the average over available points, with a 95% `interval`. If it is null, `reason` says why.

    `controls` are the other coefficients of that model. `moderators` come from a second one, and give the
    effect where all are 0 and its change for each unit; `moderators_reason` says why they could not.
    """

    effect: float | None = None
    se: float | None = None
    interval: tuple[float, float] | None = None
    p: float | None = None
    degrees_of_freedom: int | None = None
    reason: str | None = None
    outcome: str
    scale: Scale
    people: int
    simulated_people: int
    unavailable: int
    sent: Arm
    not_sent: Arm
    reference_probability: float | None = None
    controls: list[Term] = []
    moderators: list[Term] = []
    moderators_reason: str | None = None


def build_report(points: Points, reference: float | None = None) -> Report:
    known = _complete(points, points.controls)
    report = Report(
        outcome=points.outcome_name,
        scale=points.scale,
        people=len(np.unique(points.subject[known])),
        simulated_people=points.simulated_people,
        unavailable=points.unavailable,
        sent=_arm(points, known, points.sent == 1, points.probability),
        not_sent=_arm(points, known, points.sent == 0, 1 - points.probability),
    )
    try:
        fit = _fit(replace(points, moderators={}), reference)
    except NotEstimable as error:
        report.reason = str(error)
        return report
    [average] = fit.effects
    report.effect, report.se, report.p = average.value, average.se, average.p
    report.interval = (average.low, average.high)
    report.degrees_of_freedom, report.reference_probability = fit.degrees_of_freedom, fit.reference
    report.controls = _terms(points.controls, fit.controls)
    if points.moderators:
        try:
            moderated = _fit(replace(points, controls=points.controls | points.moderators), reference)
            report.moderators = _terms(points.moderators, moderated.effects)
        except NotEstimable as error:
            report.moderators_reason = str(error)
    return report


def report_within(points: Points, chosen: NDArray[np.bool_]) -> Report:
    """For points chosen by something that was known before their draw, without controls."""
    subject = points.subject[chosen]
    probability, sent, outcome = (
        column[chosen] for column in (points.probability, points.sent, points.outcome)
    )
    return build_report(Points(subject, probability, sent, outcome, points.outcome_name, points.scale))


def _complete(points: Points, variables: dict[str, Floats]) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite([points.outcome, *variables.values()]).all(axis=0))


def _arm(points: Points, known: NDArray[np.bool_], in_arm: NDArray[np.bool_], chance: Floats) -> Arm:
    used = in_arm & known
    mean = float(np.average(points.outcome[used], weights=1 / chance[used])) if used.any() else None
    return Arm(int(in_arm.sum()), int((in_arm & ~known).sum()), mean)


def _fit(points: Points, reference: float | None) -> Fit:
    known = _complete(points, points.controls)
    subject, sent = points.subject[known], points.sent[known]
    people, nudged = len(np.unique(subject)), int(sent.sum())
    if people < LEAST_PEOPLE:
        raise NotEstimable(f"it takes outcomes from at least {LEAST_PEOPLE} people, not {people}")
    if min(nudged, len(sent) - nudged) < LEAST_IN_EACH_ARM:
        raise NotEstimable(
            f"it takes at least {LEAST_IN_EACH_ARM} outcomes with a nudge and as many without, "
            f"and there are {nudged} and {len(sent) - nudged}"
        )
    controls, moderators = (
        np.column_stack(list(variables.values()))[known] if variables else None
        for variables in (points.controls, points.moderators)
    )
    probability, outcome = points.probability[known], points.outcome[known]
    return wcls(subject, probability, sent, outcome, controls, moderators, reference)


def _terms(variables: dict[str, Floats], estimates: list[Estimate]) -> list[Term]:
    return [
        Term(name, estimate.value, estimate.se, (estimate.low, estimate.high), estimate.p)
        for name, estimate in zip(["intercept", *variables], estimates, strict=True)
    ]
