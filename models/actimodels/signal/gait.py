"""What speaks for and against a step at each placement.

Evidence is in arbitrary units, in which a clear step is worth about 3. docs/methods/steps.md gives the
reason for each cue. The values were chosen by trial; `validation.gait_fit` refits them and compares the two.
"""

from typing import NamedTuple

import numpy as np

from actimodels.signal.compilation import Record, inlined_part
from actimodels.signal.peaks import LONGEST_STRIDE_S


class Ramp(NamedTuple):
    """Nothing at `start`, rising in a straight line to the whole `weight` at `end`."""

    start: float
    end: float
    weight: float


OFF = Ramp(0, 1, 0)
# 35 steps a minute, with room for an uneven stride. The window of samples holds no more than 4.3 s.
SLOWEST_STRIDE_S = 3.9


class Gait(NamedTuple):
    # Cues that this is gait at all.
    prior: float
    swing: Ramp  # square root of the depth in mg of the trough between two peaks
    vertical: Ramp  # share of the motion's energy that lies along gravity
    sway: Ramp  # horizontal motion in mg, which a vehicle's bounce lacks
    carriage: Ramp  # cosine between gravity now and in earlier walks
    turn: Ramp  # change of gravity in mg per step
    reach: Ramp  # change of gravity in mg within a link, as when a hand goes to the mouth
    motion_likeness: float  # to one stride earlier
    bounce_likeness: float
    rhythm: Ramp  # likeness so close that it makes up for faint motion
    opening_likeness: float  # to one step earlier, while there is no stride yet
    alternation: Ramp  # how much more a step resembles the last of its own foot than the other foot's
    gesture: float  # a horizontal movement that repeats with no left and right

    # Costs that decide between readings of the same peaks.
    faint: Ramp  # swing in mg
    skipped: Ramp  # prominence of a peak left out, over the swing
    echo: Ramp  # likeness to a peak left out
    irregular: Ramp  # relative change of the step period
    largest_change: float
    hurried: Ramp  # step period in s, unless the motion reaches `running_mg`
    running_mg: float
    running_bounce: Ramp  # vertical share, which lowers `running_mg`
    laboured: Ramp  # step period in s, if the sway is too strong for so slow a walk
    stride_cost: float  # of counting two steps between two peaks
    hidden_step: Ramp  # sway in mg, if no peak lies between the two
    step_share: float  # of the reward that goes by the step; the rest goes by time

    # How chains of steps begin and end.
    strides_only: float
    start_cost: float
    leniency: float
    proof_needed: float
    proof_kept: float
    proof_after_walk: float
    recent_walk_s: float = 10
    carriage_after_s: float = 30  # of walking
    longest_stride_s: float = LONGEST_STRIDE_S  # while the rhythm is that slow


WRIST = Gait(
    prior=-6.55,
    swing=Ramp(6.3, 15.8, 2.5),
    vertical=Ramp(0.1, 0.355, 3.3),
    sway=Ramp(20, 70, 1.3),
    carriage=Ramp(0.4, 0.8, 1),
    turn=Ramp(40, 250, -1),
    reach=Ramp(300, 750, -2.5),
    motion_likeness=3,
    bounce_likeness=1.2,
    rhythm=Ramp(0.65, 0.9, 2),
    opening_likeness=2,
    alternation=Ramp(0.1, 0.5, 0.5),
    gesture=-5,
    faint=Ramp(60, 20, 2),
    skipped=Ramp(0.15, 1, 2),
    echo=OFF,
    irregular=Ramp(0.1, 0.45, 1.2),
    largest_change=0.6,
    hurried=Ramp(0.44, 0.36, 5),
    running_mg=380,
    running_bounce=Ramp(0.25, 0.9, -220),
    laboured=Ramp(0.83, 1, 3),
    stride_cost=0.25,
    hidden_step=Ramp(140, 65, 2.5),
    step_share=0.3,
    strides_only=False,
    start_cost=2.5,
    leniency=1.5,
    proof_needed=8,
    proof_kept=12,
    proof_after_walk=4,
    carriage_after_s=22,
)

# The trunk seldom moves much unless its owner steps, so weak and irregular steps are believed.
TRUNK = WRIST._replace(
    prior=-5.55,
    swing=Ramp(5, 13.4, 2),
    vertical=Ramp(0.01, 0.05, 3),
    sway=Ramp(20, 60, 2),
    carriage=Ramp(0.7, 0.4, -1.8),
    turn=Ramp(50, 300, -2),
    reach=OFF,
    motion_likeness=1,
    bounce_likeness=0.5,
    rhythm=Ramp(0.7, 0.9, 1.5),
    opening_likeness=1,
    alternation=Ramp(0.1, 0.5, 0.6),
    gesture=0,
    faint=Ramp(38, 12, 2),
    skipped=Ramp(0.15, 1, 1.5),
    irregular=Ramp(0.15, 0.7, 1),
    largest_change=0.9,
    running_mg=230,
    running_bounce=Ramp(0.25, 0.9, -80),
    laboured=OFF,
    stride_cost=0.5,
    hidden_step=Ramp(2000, 1000, 2.5),
    step_share=0.6,
    start_cost=1,
    leniency=0.2,
    proof_needed=2.4,
    proof_kept=6,
    proof_after_walk=1,
    carriage_after_s=30,
    longest_stride_s=SLOWEST_STRIDE_S,
)

# On a leg the two steps look nothing alike, so only whole strides are matched.
POCKET = WRIST._replace(
    prior=-2,
    swing=Ramp(7.7, 20, 2),
    vertical=OFF,
    sway=OFF,
    carriage=OFF,
    reach=OFF,
    motion_likeness=2,
    bounce_likeness=1,
    rhythm=OFF,
    alternation=OFF,
    gesture=0,
    echo=Ramp(0.5, 0.9, 0.6),
    irregular=Ramp(0.1, 0.45, 1),
    hurried=Ramp(0.5, 0.37, 5),
    running_mg=350,
    running_bounce=OFF,
    laboured=OFF,
    stride_cost=0,
    hidden_step=OFF,
    step_share=0.5,
    strides_only=True,
    start_cost=2,
    leniency=1,
    proof_needed=4,
    proof_kept=8,
    proof_after_walk=1,
)

# A pocket may feel both feet alike; at an ankle a like peak is always the same foot's last stride.
ANKLE = POCKET._replace(
    echo=Ramp(0.3, 0.7, 1), running_mg=250, step_share=0.7, longest_stride_s=SLOWEST_STRIDE_S
)

# A sensor that is fixed to the thigh can be believed at a slower pace than a loose phone.
THIGH = POCKET._replace(longest_stride_s=SLOWEST_STRIDE_S)

# A burst of a few seconds ends before a halting walk has proved itself, so more proof is taken as given.
WRIST_IN_BURSTS = WRIST._replace(proof_after_walk=5)

# Sampled so slowly that the jolts of a leg alias, no stride looks like the last. So single steps are followed
# as at the trunk, and the size of a leg's swing is what tells them from fidgeting.
SPARSE_POCKET = TRUNK._replace(
    prior=-3.5,
    swing=Ramp(7.7, 20, 4),
    vertical=OFF,
    sway=Ramp(40, 120, 2),
    carriage=OFF,
    turn=Ramp(40, 250, -0.5),
    step_share=0.9,
    leniency=0.8,
    longest_stride_s=LONGEST_STRIDE_S,
)

_RAMP = np.dtype([(name, "f8") for name in (*Ramp._fields, "slope")])
_GAIT = np.dtype([(name, _RAMP if kind is Ramp else "f8") for name, kind in Gait.__annotations__.items()])


def as_records(*gaits: Gait) -> Record:
    """In the form that compiled code reads, with each ramp's slope worked out."""
    rows = [
        tuple((*value, 1 / (value.end - value.start)) if isinstance(value, Ramp) else value for value in gait)
        for gait in gaits
    ]
    return np.array(rows, _GAIT)


@inlined_part
def between(value: float, start: float, end: float) -> float:
    """How far the value has come from `start` to `end`, from 0 to 1."""
    return min(max((value - start) * (1 / (end - start)), 0.0), 1.0)


@inlined_part
def weigh(ramp: Record, value: float) -> float:
    return float(ramp.weight * min(max((value - ramp.start) * ramp.slope, 0.0), 1.0))
