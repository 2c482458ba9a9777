"""How well a link from an earlier peak to the newest one reads as a step, or as a stride of two."""

import math
from typing import NamedTuple

from actimodels.signal.compilation import Record, inlined_part
from actimodels.signal.gait import between, weigh
from actimodels.signal.peaks import slot_of
from actimodels.signal.posture import alignment

RUNNING_STEP_S = 0.37
SPRINT_STEP_S = (0.33, 0.27)
# The most sway in a walk of under 60 steps a minute; more is an arm swinging once a stride.
SLOW_SWAY_MG = 170
FAINT_MG = 55
MACHINE = -6.0
NO_PEAK = -1.0


class Link(NamedTuple):
    back: int  # in peaks
    steps: int
    step_s: float
    swing_mg: float
    turn_mg: float
    # The two most prominent peaks on the way, and the likeness of the first to the newest peak.
    skipped_mg: float
    next_skipped_mg: float
    skipped_likeness: float


@inlined_part
def peak_evidence(peaks: Record, gait: Record, vertical: Record) -> float:
    """What the motion around the newest peak says, whichever link leads to it."""
    evidence = gait.prior + weigh(gait.vertical, peaks.vertical_share) + weigh(gait.sway, peaks.sway_mg)
    if vertical.walking_seconds >= gait.carriage_after_s:
        held = peaks.gravity_mg[slot_of(peaks, 0)]
        cosine = alignment(vertical, (float(held[0]), float(held[1]), float(held[2])))
        evidence += weigh(gait.carriage, abs(cosine))
    return float(evidence)


@inlined_part
def link_evidence(gait: Record, link: Link) -> float:
    turning = weigh(gait.turn, link.turn_mg / link.steps) + weigh(gait.reach, link.turn_mg)
    return weigh(gait.swing, math.sqrt(link.swing_mg)) + turning


@inlined_part
def likeness_evidence(peaks: Record, gait: Record, link: Link, stride_back: int) -> float:
    """`stride_back` is how many peaks ago this foot last stepped, or 0 if the chain does not tell."""
    if not 0 < stride_back <= peaks.within_stride:
        bounce = max(peaks.bounce_likeness[link.back], 0.0)
        return float(gait.opening_likeness * bounce * bounce)

    motion = max(peaks.motion_likeness[stride_back], 0.0)
    bounce = max(peaks.bounce_likeness[stride_back], 0.0)
    evidence = gait.motion_likeness * motion * motion + gait.bounce_likeness * bounce * bounce
    if _left_out_mg(link) < link.swing_mg / 2:
        evidence += weigh(gait.rhythm, motion) * between(peaks.motion_mg, 2 * FAINT_MG, FAINT_MG)
    other_foot = peaks.motion_likeness[link.back] if link.steps == 1 else link.skipped_likeness
    if other_foot != NO_PEAK:
        alternation = between(motion - other_foot, gait.alternation.start, gait.alternation.end)
        gesture = between(other_foot, 0.2, 0.6) * between(peaks.vertical_share, 0.5, 0.25) * (1 - alternation)
        evidence += gait.alternation.weight * alternation + gait.gesture * gesture
    # What is faint and the same in every cycle is a machine.
    last_cycle = motion if other_foot == NO_PEAK else other_foot
    evidence += MACHINE * between(last_cycle, 0.85, 0.95) * between(peaks.motion_mg, FAINT_MG, 0.7 * FAINT_MG)
    return float(evidence)


@inlined_part
def _left_out_mg(link: Link) -> float:
    """A stride may pass over one peak, the other foot's, for free."""
    return link.skipped_mg if link.steps == 1 else link.next_skipped_mg


@inlined_part
def link_cost(peaks: Record, gait: Record, link: Link) -> float:
    """For each step of the link."""
    cost = weigh(gait.faint, link.swing_mg) + weigh(gait.skipped, _left_out_mg(link) / link.swing_mg)
    if link.steps == 2:
        unseen = between(link.skipped_mg / link.swing_mg, 0.3, 0.0)
        cost += min(weigh(gait.hidden_step, peaks.sway_mg), gait.hidden_step.weight * unseen)
        cost += gait.stride_cost + weigh(gait.echo, link.skipped_likeness)
    return cost


@inlined_part
def pace_cost(peaks: Record, gait: Record, step_s: float) -> float:
    """Acceleration grows with the square of the cadence, so each pace goes with an amount of motion."""
    if step_s > gait.hurried.start:
        return weigh(gait.laboured, step_s) * between(peaks.sway_mg, SLOW_SWAY_MG / 2, SLOW_SWAY_MG)
    scale = step_s / RUNNING_STEP_S
    running_mg = gait.running_mg + weigh(gait.running_bounce, peaks.vertical_share)
    too_weak = between(peaks.motion_mg * scale * scale, running_mg, running_mg / 2)
    return weigh(gait.hurried, step_s) * too_weak + between(step_s, SPRINT_STEP_S[0], SPRINT_STEP_S[1])
