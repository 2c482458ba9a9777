"""Steps as the best chain through the peaks, found by dynamic programming and decided a few seconds late.

A chain may pass over a peak that is no step and count a step that left no peak. It has two totals. Its
*score* is lenient, and picks among chains. Its *proof* is strict, and a chain counts only once that is high
enough. So the faint steps around a clear walk are counted, and faint rhythm alone is not.
"""

import numpy as np

from actimodels.signal.compilation import Record, inlined_part, part
from actimodels.signal.evidence import (
    NO_PEAK,
    Link,
    likeness_evidence,
    link_cost,
    link_evidence,
    pace_cost,
    peak_evidence,
)
from actimodels.signal.gait import Gait, weigh
from actimodels.signal.peaks import KEPT, LONGEST_STRIDE_S, interval_s, slot_of, turn_mg
from actimodels.signal.seconds import STEPS_SHIFT, Activity
from actimodels.signal.window import RATE_HZ

DECISION_LAG_S = 9
SHORTEST_STEP_S, USUAL_STEP_S = 0.25, 0.55
SLOWEST_RUNNING_STEP_S, GENTLEST_RUN_MG = 0.445, 280
RECENT_WALK_S = Gait._field_defaults["recent_walk_s"]
BEST_REWARD, WORST_EVIDENCE = 3.0, -1.5
PACE_MEMORY = 0.65  # share of a chain's step period that survives a step
SAME_PACE = 0.12
HOPELESS = 12.0  # a chain this far behind the best is dropped
HOPELESS_LINK = 3.5  # as is a link that costs this much a step
NO_CHAIN = -1e300

# Each peak ends one chain that has no steps yet (the first) and the best few at distinct paces.
PER_PEAK = 4
# A history holds the activity and steps of twelve seconds, as in their bytes, the latest in the lowest bits.
HISTORY_BITS, HISTORY_S = 5, 12
ONE_STEP = 1 << STEPS_SHIFT

CHAIN = np.dtype(
    [
        ("score", "<f8"),
        ("history", "<i8"),
        ("step_s", "<f4"),
        ("proof", "<f4"),
        ("back", "u1"),  # peaks since the step before; 0 if that step had no peak
        ("proven", "u1"),
    ]
)

CHAINS = np.dtype(
    [
        ("best_score", "<f8"),
        ("best_history", "<i8"),
        ("best_second", "<i8"),  # of its last step
        ("proven_second", "<i8"),  # when a chain last had full proof
        ("ending", CHAIN, (KEPT * PER_PEAK,)),
    ],
    align=True,
)


def start_chains(chains: Record, second: int) -> None:
    """A stream may well begin in the middle of a walk, so it starts as if one had just ended."""
    chains["best_second"] = chains["proven_second"] = second - 1


@inlined_part
def decided_second(chains: Record, second: int) -> int:
    """The activity (walking, running or 0) and the steps of a recent second, as in its byte."""
    age = chains.best_second - second
    return int(chains.best_history >> HISTORY_BITS * age & (1 << HISTORY_BITS) - 1) if age >= 0 else 0


@part
def extend_chains(
    chains: Record,
    peaks: Record,
    gait: Record,
    vertical: Record,
    covered: tuple[int, int],
    longest_stride_s: float = LONGEST_STRIDE_S,
) -> None:
    """Link the newest peak to each earlier one. `covered` holds the stream's first and last second."""
    newest = slot_of(peaks, 0)
    second = _second_of(peaks.sample[newest], covered)
    _open_chain(chains, gait, newest, second)
    evidence = peak_evidence(peaks, gait, vertical)

    trough_mg, turned_mg, later = float(peaks.trough_mg[newest]), 0.0, newest
    skipped_mg, next_skipped_mg, skipped_likeness = 0.0, 0.0, NO_PEAK
    for back in range(1, peaks.within_stride + 1):
        earlier = slot_of(peaks, back)
        swing_mg = min(peaks.height_mg[earlier], peaks.height_mg[newest]) - trough_mg
        turned_mg = max(turned_mg, turn_mg(peaks, earlier, newest))
        for steps in range(2 if gait.strides_only else 1, 3):
            step_s = interval_s(peaks, earlier, newest) / steps
            if swing_mg > 0 and SHORTEST_STEP_S <= step_s <= longest_stride_s / 2:
                link = Link(
                    back, steps, step_s, swing_mg, turned_mg, skipped_mg, next_skipped_mg, skipped_likeness
                )
                _follow(chains, peaks, gait, link, evidence, covered)

        prominence_mg = float(
            peaks.height_mg[earlier] - max(peaks.trough_mg[earlier], peaks.trough_mg[later])
        )
        next_skipped_mg = max(next_skipped_mg, min(skipped_mg, prominence_mg))
        if prominence_mg > skipped_mg:
            skipped_mg, skipped_likeness = prominence_mg, peaks.motion_likeness[back]
        trough_mg, later = min(trough_mg, peaks.trough_mg[earlier]), earlier

    for rank in range(1, PER_PEAK):
        chain = chains.ending[newest * PER_PEAK + rank]
        if chain.proven and chain.score > chains.best_score:
            chains.best_score, chains.best_history, chains.best_second = chain.score, chain.history, second
            if chain.proof >= gait.proof_needed:
                chains.proven_second = second


@inlined_part
def _open_chain(chains: Record, gait: Record, slot: int, second: int) -> None:
    """A walk may begin at this peak, after the best of the past."""
    for rank in range(1, PER_PEAK):
        chains.ending[slot * PER_PEAK + rank].score = NO_CHAIN
    chain = chains.ending[slot * PER_PEAK]
    chain.score = chains.best_score - gait.start_cost
    chain.history = _aged(chains.best_history, second - chains.best_second)
    chain.proof = gait.proof_after_walk if second - chains.proven_second < gait.recent_walk_s else 0.0


@inlined_part
def _follow(
    chains: Record, peaks: Record, gait: Record, link: Link, evidence: float, covered: tuple[int, int]
) -> None:
    """Continue along this link every chain that ends at its earlier peak."""
    earlier, newest = slot_of(peaks, link.back), slot_of(peaks, 0)
    fixed_cost = link_cost(peaks, gait, link)
    if fixed_cost > HOPELESS_LINK:
        return
    evidence += link_evidence(gait, link)
    # Rewarding steps alone would favour counting double, and time alone would favour counting half.
    weight = gait.step_share + (1 - gait.step_share) * link.step_s / USUAL_STEP_S
    memory = PACE_MEMORY if link.steps == 1 else PACE_MEMORY * PACE_MEMORY
    # A stride at an arm or the trunk is one reading among many, so it proves less than its two steps would.
    proofs = link.steps if gait.strides_only else (1 + link.steps) / 2

    for rank in range(PER_PEAK):
        chain = chains.ending[earlier * PER_PEAK + rank]
        pace_s = chain.step_s if rank else link.step_s
        change = 2 * abs(link.step_s - pace_s) / (link.step_s + pace_s)
        if chain.score < chains.best_score - HOPELESS or change > gait.largest_change:
            continue
        pace_s = memory * pace_s + (1 - memory) * link.step_s
        stride_back = link.back if link.steps == 2 else link.back + chain.back if chain.back else 0
        total = evidence + likeness_evidence(peaks, gait, link, stride_back)
        cost = fixed_cost + pace_cost(peaks, gait, pace_s) + weigh(gait.irregular, change)
        reward = min(max(total + gait.leniency, 0.0), BEST_REWARD)
        score = chain.score + link.steps * (weight * reward - cost)

        rival = _rival(chains, newest, pace_s)
        if score > rival.score:
            rival.score, rival.step_s, rival.back = score, pace_s, link.back if link.steps == 1 else 0
            proof = chain.proof + proofs * (max(total, WORST_EVIDENCE) - cost)
            rival.proof = min(max(proof, 0.0), gait.proof_kept)
            rival.proven = proof >= gait.proof_needed or (chain.proven != 0 and proof > 0)
            running = pace_s < SLOWEST_RUNNING_STEP_S and peaks.motion_mg > GENTLEST_RUN_MG
            opening_steps = 0 if rank else 2 if gait.strides_only else 1
            rival.history = _with_steps(chain.history, peaks, link, opening_steps, running, covered)


@inlined_part
def _rival(chains: Record, slot: int, pace_s: float) -> Record:
    """The chain that a new one must beat: the one at the same pace, or else the worst."""
    worst = chains.ending[slot * PER_PEAK + 1]
    for rank in range(1, PER_PEAK):
        chain = chains.ending[slot * PER_PEAK + rank]
        if chain.score != NO_CHAIN and abs(chain.step_s - pace_s) < SAME_PACE * pace_s:
            return chain
        if chain.score < worst.score:
            worst = chain
    return worst


@inlined_part
def _with_steps(
    history: int, peaks: Record, link: Link, opening_steps: int, running: bool, covered: tuple[int, int]
) -> int:
    """The history at the link's earlier peak, carried to the newest."""
    start, stop = peaks.sample[slot_of(peaks, link.back)], peaks.sample[slot_of(peaks, 0)]
    second = _second_of(stop, covered)
    history = _aged(history, second - _second_of(start, covered)) + ONE_STEP
    if link.steps == 2:
        history += _aged(ONE_STEP, second - _second_of((start + stop) // 2, covered))
    if opening_steps:
        # Part seconds at both ends would lengthen a walk by 1 s less a step, and lower its cadence.
        start += min(int(RATE_HZ * max(1 - link.step_s, 0.0)), (stop - start) // link.steps)
        history += _aged(opening_steps * ONE_STEP, second - _second_of(start, covered))
    for age in range(second - _second_of(start, covered) + 1):
        history |= _aged(Activity.RUNNING.value if running else Activity.WALKING.value, age)
    return history


@inlined_part
def _second_of(sample: int, covered: tuple[int, int]) -> int:
    """A step in the sliver before the first second or after the last is not lost."""
    return min(max(sample // RATE_HZ, covered[0]), covered[1])


@inlined_part
def _aged(history: int, seconds: int) -> int:
    return history << HISTORY_BITS * seconds if seconds < HISTORY_S else 0
