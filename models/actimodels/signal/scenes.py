"""What the wearer is doing over several seconds, where one peak at a time would mislead the step detector.

docs/methods/scenes.md gives the reason for each test. Strengths are root mean squares in milli-g.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from actimodels.signal.compilation import Record, inlined_part, part
from actimodels.signal.rhythm import (
    LONGEST_BOUNCE_LAG,
    LONGEST_LAG,
    NO_CYCLE,
    RHYTHM_LAG_S,
    SPAN_S,
    Cycle,
    Strength,
    add_bands,
    add_powers,
    add_products,
    find_cycle,
    strength,
)


class Scene(IntEnum):
    NONE = 0
    PEDALLING = 1
    ROWING = 2
    RIDING = 3  # in a vehicle
    FAINT_WALK = 4  # a hand on a rail, or a trunk at a very slow pace: counted by its period
    SHAKING = 5  # a freeze of gait, or clapping hands


class Limits(NamedTuple):
    """The limit on which each scene mostly turns. `validation.left_out` chooses them again, by person."""

    leg_travel_mm: float = 85  # up and down in a cycle: more is pedalling
    trunk_travel_mm: float = 35  # less is pedalling
    rowing_tilt_mg: float = 150
    riding_sway_mg: float = 60
    supported_likeness: float = 0.6
    trunk_trembling: float = 0.21
    leg_trembling: float = 2.0
    wrist_jolting: float = 1.15

    def as_records(self) -> Record:
        return np.array([self], [(name, "f8") for name in self._fields])


# A scene begins when its credit reaches ONSET_S, and then covers the seconds that earned it.
ONSET_S = 6
PEDALLING_MEMORY_S, ROWING_MEMORY_S, RIDING_MEMORY_S, FAINT_MEMORY_S = 16, 12, 60, 8
SLOW_STRIDE_S, SLOW_MEMORY_S = 2.3, 8
KEPT_S = 16
STILL_MG, RUNNING_MG = 9, 300
FIRM_SHAKING = 0.45  # the most in a walk with a well-fixed sensor
# Peak to peak, of a sine of 1 mg RMS and a period of 1 s.
TRAVEL_MM = 2 * math.sqrt(2) * 9.80665 / (2 * math.pi) ** 2

SCENES = np.dtype(
    [
        ("credits", "<f4", (len(Scene),)),
        ("step_phase", "<f8"),  # of a faint walk
        ("stride_s", "<f4"),
        ("slow_for_s", "<i4"),  # for how much longer very slow strides are believed
        ("steady_s", "<i8"),  # for how long a hand has been as steady as on a rail
        ("usual_shaking", "<f4"),
        # Of second n, in slot n % KEPT_S.
        ("scene", "u1", (KEPT_S,)),
        ("strides_s", "<f4", (KEPT_S,)),
    ],
    align=True,
)


@part
def watch_body(
    scenes: Record, rhythm: Record, window: Record, limits: Record, newest: int, on_leg: bool
) -> None:
    """At the trunk or a leg. A scene that is named later outranks the earlier ones."""
    add_powers(rhythm, window)
    add_bands(rhythm, window)
    span, cycle = strength(rhythm, 0, SPAN_S - 1), NO_CYCLE
    if span.motion > STILL_MG:
        add_products(rhythm, window, LONGEST_LAG)
        cycle = find_cycle(rhythm, LONGEST_LAG)
    near = strength(rhythm, RHYTHM_LAG_S - 2, RHYTHM_LAG_S + 1)
    now = strength(rhythm, RHYTHM_LAG_S - 1, RHYTHM_LAG_S)

    if on_leg:
        pedals, rows = _leg_pedals(limits, span, cycle), _leg_rows(near, cycle)
        freezes = _leg_trembles(limits, near, cycle)
    else:
        pedals, rows = _trunk_pedals(limits, span, cycle), _trunk_rows(limits, span, cycle)
        freezes = _trunk_trembles(scenes, limits, near, cycle)
    walks = not (pedals or rows) and _is_clear_gait(span, cycle)
    # Pedalling that falters still reverses at half its period, as a stride seldom does.
    dismounted = walks and span.bounce > 45 and (cycle.halfway > -0.3 or cycle.period_s < 0.8)
    plods = not on_leg and not rows and _is_slow_walk(span, cycle)
    jolted = not (pedals or rows or plods) and _is_jolted(limits, now, cycle)
    still = now.motion < STILL_MG

    slow = cycle.period_s > SLOW_STRIDE_S and cycle.likeness > (0.2 if on_leg else 0.45)
    scenes.slow_for_s = SLOW_MEMORY_S if slow else max(scenes.slow_for_s - 1, 0)

    second = newest - RHYTHM_LAG_S
    _note_period(scenes, second, cycle.period_s if plods else 0.0)
    scenes.scene[second % KEPT_S] = Scene.SHAKING.value if freezes else Scene.NONE.value
    _hold(scenes, Scene.RIDING.value, second, jolted, walks, RIDING_MEMORY_S)
    _hold(scenes, Scene.FAINT_WALK.value, second, plods, still or (walks and not plods), FAINT_MEMORY_S)
    _hold(scenes, Scene.ROWING.value, second, rows, still or walks, ROWING_MEMORY_S)
    _hold(scenes, Scene.PEDALLING.value, second, pedals, still or dismounted, PEDALLING_MEMORY_S)


@part
def watch_wrist(
    scenes: Record, rhythm: Record, window: Record, limits: Record, newest: int, counting: bool
) -> None:
    """Products are dear, so they are taken only for a steady hand whose steps no chain is `counting`."""
    add_powers(rhythm, window)
    second, period_s = newest - RHYTHM_LAG_S, 0.0
    scenes.steady_s = scenes.steady_s + 1 if _is_steady(rhythm.powers[0], rhythm.powers[1]) else 0
    if scenes.steady_s > 1 and (not counting or scenes.credits[Scene.FAINT_WALK.value]):
        add_products(rhythm, window, LONGEST_BOUNCE_LAG)
        if scenes.steady_s > RHYTHM_LAG_S + 1:
            cycle = find_cycle(rhythm, LONGEST_BOUNCE_LAG)
            period_s = cycle.period_s if _is_supported_walk(limits, cycle) else 0.0
    still = rhythm.powers[RHYTHM_LAG_S - 1].motion < 25**2
    _note_period(scenes, second, period_s)
    scenes.scene[second % KEPT_S] = Scene.SHAKING.value if _claps(limits, rhythm) else Scene.NONE.value
    _hold(scenes, Scene.FAINT_WALK.value, second, period_s > 0, still, FAINT_MEMORY_S)


@inlined_part
def faint_steps(scenes: Record, second: int) -> int:
    """Two to each stride. To be asked once for a second, since the fraction left over is carried."""
    scenes.step_phase += 2 / (scenes.strides_s[second % KEPT_S] or scenes.stride_s)
    steps = int(scenes.step_phase)
    scenes.step_phase -= steps
    return steps


@part
def _hold(scenes: Record, scene: int, second: int, seen: bool, ended: bool, memory_s: int) -> None:
    """A second that shows the scene earns one credit, and any other costs half of one."""
    before = scenes.credits[scene]
    credit = 0.0 if ended else min(max(before + (1.0 if seen else -0.5), 0.0), memory_s)
    scenes.credits[scene] = credit
    if credit >= ONSET_S:
        for age in range(1 if before >= ONSET_S else ONSET_S):
            scenes.scene[(second - age) % KEPT_S] = scene
    elif ended and before >= ONSET_S:
        # What ended it had begun a little earlier.
        for age in range(1, 3):
            if scenes.scene[(second - age) % KEPT_S] == scene == Scene.RIDING.value:
                scenes.scene[(second - age) % KEPT_S] = Scene.NONE.value


@inlined_part
def _note_period(scenes: Record, second: int, period_s: float) -> None:
    """A second that shows none keeps the one before."""
    if period_s:
        scenes.stride_s = period_s
    scenes.strides_s[second % KEPT_S] = scenes.stride_s


@inlined_part
def _travel_mm(span: Strength, cycle: Cycle) -> float:
    return TRAVEL_MM * span.bounce * cycle.period_s * cycle.period_s


@inlined_part
def _leg_pedals(limits: Record, span: Strength, cycle: Cycle) -> bool:
    """One smooth, large rise and fall a cycle, with no jolt from the ground."""
    reverses = cycle.halfway < (-0.1 if span.skew < -0.5 else -0.4) and cycle.bounce_halfway < 0.1
    circles = cycle.likeness > 0.55 and reverses
    smooth = span.fast_bounce < 0.55 * span.bounce and span.skew < 0.4 and span.bounce < 1000
    return bool(circles and smooth and cycle.period_s < 2 and _travel_mm(span, cycle) > limits.leg_travel_mm)


@inlined_part
def _trunk_pedals(limits: Record, span: Strength, cycle: Cycle) -> bool:
    """A quick, even rocking from side to side, while the saddle keeps the body from rising."""
    rocks = cycle.likeness > 0.45 and cycle.halfway < -0.2 and cycle.period_s < 1.7 and span.motion > 20
    seated = 7 < span.bounce < min(0.7 * span.motion, 45) and _travel_mm(span, cycle) < limits.trunk_travel_mm
    # The legs thrust twice a cycle, which a rocking chair lacks, and more evenly than shuffling feet land.
    even = cycle.bounce_likeness > 0.1 + 0.45 * span.fast_motion / span.motion
    return bool(rocks and seated and even and cycle.bounce_halfway > -0.45)


@inlined_part
def _is_stroke(cycle: Cycle) -> bool:
    return cycle.period_s > 1.5 and cycle.likeness > 0.35 and cycle.halfway < 0.25


@inlined_part
def _trunk_rows(limits: Record, span: Strength, cycle: Cycle) -> bool:
    return bool(_is_stroke(cycle) and span.tilt > limits.rowing_tilt_mg)


@inlined_part
def _leg_rows(near: Strength, cycle: Cycle) -> bool:
    """The leg keeps folding and stretching, more slowly than any but the slowest walk."""
    if _is_stroke(cycle):
        return near.tilt > 45
    return cycle.likeness < 0.4 and near.tilt > max(60, 0.8 * near.motion)


@inlined_part
def _is_clear_gait(span: Strength, cycle: Cycle) -> bool:
    return cycle.stride_likeness > 0.55 and span.sway > 40 and span.bounce > 12


@inlined_part
def _is_slow_walk(span: Strength, cycle: Cycle) -> bool:
    """The trunk leans far over each foot in turn, though it hardly bounces."""
    repeats = cycle.period_s > SLOW_STRIDE_S and cycle.likeness > 0.45 and cycle.halfway > -0.5
    return repeats and 30 < span.tilt < 7 * span.bounce


@inlined_part
def _is_jolted(limits: Record, now: Strength, cycle: Cycle) -> bool:
    """Moved up and down by the road, without the sway of a body that shifts from foot to foot."""
    # A railway carriage resonates, so with no sway at all only a near-perfect beat is taken for steps.
    unswayed = now.sway < min(0.5 * now.bounce, 30)
    passive = (
        now.sway < max(limits.riding_sway_mg, 0.8 * now.bounce) and max(10, 0.5 * now.sway) < now.bounce < 160
    )
    return bool(passive and cycle.stride_likeness < (0.85 if unswayed else 0.5))


@inlined_part
def _leg_trembles(limits: Record, near: Strength, cycle: Cycle) -> bool:
    """Fast shaking outweighs the swing. The more regular the stride, the more it takes."""
    doubt = 1.3 - min(max(cycle.likeness, 0.3), 1.0)
    return bool(
        near.motion < RUNNING_MG and doubt * near.fast_bounce > limits.leg_trembling * near.slow_bounce
    )


@inlined_part
def _trunk_trembles(scenes: Record, limits: Record, near: Strength, cycle: Cycle) -> bool:
    """Level shaking outweighs the sway. A loose belt shakes too, so regular walks set the scale."""
    if not STILL_MG < near.motion < RUNNING_MG:
        return False
    level_mg = math.sqrt(
        max((near.fast_motion - near.fast_bounce) * (near.fast_motion + near.fast_bounce), 0.0)
    )
    shaking = level_mg / (near.slow_motion + near.tilt + 1)
    scale = max(scenes.usual_shaking / FIRM_SHAKING, 1.0)
    if cycle.stride_likeness > 0.5 and near.bounce > 30:
        scenes.usual_shaking += 0.15 * (shaking - scenes.usual_shaking)
    doubt = 1 - min(max(cycle.stride_likeness, 0.3), 1.0)
    return bool(shaking * doubt * doubt > limits.trunk_trembling * scale)


@inlined_part
def _claps(limits: Record, rhythm: Record) -> bool:
    """Jolts outweigh the bounce, and the motion is mostly level. An arm softens the jolts of walking."""
    fast = bounce = motion = 0.0
    for age in range(RHYTHM_LAG_S - 3, RHYTHM_LAG_S + 3):
        powers = rhythm.powers[age]
        fast, bounce, motion = fast + powers.fast_bounce, bounce + powers.bounce, motion + powers.motion
    below_a_run = 150 < math.sqrt(motion / 6) < 450
    return bool(
        below_a_run and fast > limits.wrist_jolting * limits.wrist_jolting * bounce and motion > 3 * bounce
    )


@inlined_part
def _is_steady(now: Record, before: Record) -> bool:
    """From the powers of two seconds."""
    bounce, motion = (now.bounce + before.bounce) / 2, (now.motion + before.motion) / 2
    return bool(12**2 < bounce < 100**2 and 30**2 < motion < 200**2 and now.tilt + before.tilt < 2 * 90**2)


@inlined_part
def _is_supported_walk(limits: Record, cycle: Cycle) -> bool:
    """The body's bounce reaches the hand twice in each stride. A machine's cycle has no two halves."""
    repeats = min(cycle.likeness, cycle.bounce_likeness) > limits.supported_likeness
    return bool(repeats and cycle.period_s > 0.85 and cycle.bounce_halfway > 0.3)
