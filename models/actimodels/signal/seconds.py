"""The byte that describes one second of movement. These bytes are stored, so the layout is fixed.

Bits 0-1 hold the activity class, bits 2-4 the steps, bits 5-6 the heel strikes of the foot that wears
the sensor, and bit 7 whether the second was active. Masks apply after the shift.

A foot cannot strike three times in a second, so that value marks a wearer who is moved while seated:
cycling if the second is active, and otherwise riding in a vehicle. Such a second has no steps.

>>> second = Activity.WALKING | 2 << STEPS_SHIFT | ACTIVE_BIT
>>> activity(second).name, steps(second), heel_strikes(second), is_active(second)
('WALKING', 2, 0, True)
>>> activity(CYCLING_SECOND).name, heel_strikes(CYCLING_SECOND)
('CYCLING', 0)
"""

from enum import IntEnum

ACTIVITY_MASK = 0b11
STEPS_SHIFT = 2
STEPS_MASK = 0b111
STRIKES_SHIFT = 5
STRIKES_MASK = 0b11
ACTIVE_BIT = 0b1000_0000


class Activity(IntEnum):
    STILL = 0
    OTHER = 1
    WALKING = 2
    RUNNING = 3
    CYCLING = 4  # beyond the two bits: see CYCLING_SECOND


RIDING_MARK = STRIKES_MASK << STRIKES_SHIFT
CYCLING_SECOND = Activity.OTHER.value | RIDING_MARK | ACTIVE_BIT


def activity(second: int) -> Activity:
    return Activity.CYCLING if second == CYCLING_SECOND else Activity(second & ACTIVITY_MASK)


def steps(second: int) -> int:
    return second >> STEPS_SHIFT & STEPS_MASK


def heel_strikes(second: int) -> int:
    """Strikes at an ankle sensor, whether or not the wearer walks; 0 at other placements."""
    return (second >> STRIKES_SHIFT & STRIKES_MASK) % STRIKES_MASK


def is_active(second: int) -> bool:
    return bool(second & ACTIVE_BIT)
