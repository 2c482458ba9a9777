"""Compiling or loading the live path's kernels before a fleet needs them."""

from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import time_of
from actistream.records import Minutes
from actistream.store.scratch import scratch_connection

_MINUTE = 29_540_700


def warm_up_live() -> None:
    """The first made-up minute hands the subject over, and the live path takes the second."""
    stage = BehaviourStage(BehaviourSettings(large_fleet=1), lambda: 60.0 * (_MINUTE + 2))
    with scratch_connection() as connection:
        for minute in (_MINUTE, _MINUTE + 1):
            stage.process(connection, [Minutes(subject="walker", start=time_of(minute), steps=[100])])
