from aiokafka import TopicPartition

from actistream.epochs import PulsePiece
from actistream.runners.worker.deferred import Deferred

ONE, TWO = TopicPartition("epochs", 1), TopicPartition("epochs", 2)


def pulse(subject, minute):
    return PulsePiece(subject, "watch", minute, 0, 60, 1, 70)


def until_minute_30():
    return Deferred(lambda epoch: epoch.minute < 30)


def test_an_epoch_that_may_nudge_passes_at_once_behind_its_subjects_earlier_ones():
    deferred = until_minute_30()
    assert deferred.sift([(pulse("sitter", 29), ONE, 5), (pulse("other", 1), TWO, 8)], 0) == []
    passed = deferred.sift([(pulse("other", 2), TWO, 9), (pulse("sitter", 30), ONE, 6)], 0.1)
    assert passed == [pulse("sitter", 29), pulse("sitter", 30)]
    assert deferred.take(10) == [pulse("other", 1), pulse("other", 2)]


def test_no_commit_passes_an_epoch_that_waits():
    deferred = until_minute_30()
    deferred.sift([(pulse("a", 1), ONE, 5), (pulse("b", 1), TWO, 8)], 0)
    deferred.sift([(pulse("c", 1), ONE, 3), (pulse("a", 2), ONE, 6), (pulse("d", 30), TWO, 9)], 0)
    assert (len(deferred), deferred.offsets()) == (4, {ONE: 3, TWO: 8})
    deferred.take(2)
    assert (len(deferred), deferred.offsets()) == (1, {ONE: 3})
    deferred.take(1)
    assert (len(deferred), deferred.offsets()) == (0, {})


def test_epochs_wait_for_the_lull_but_not_for_ever():
    deferred = until_minute_30()
    deferred.sift([(pulse("first", 1), ONE, 0)], 100)
    assert [deferred.is_due(now_s) for now_s in (100.5, 101)] == [False, True]
    due = []
    for tick in range(1, 26):
        deferred.sift([(pulse(f"s{tick}", 1), ONE, tick)], 100 + tick / 2)
        due.append(deferred.is_due(100 + tick / 2))
    assert due == [False] * 23 + [True] * 2


def test_epochs_wait_longer_but_not_for_ever_while_the_input_is_behind():
    deferred = until_minute_30()
    deferred.sift([(pulse("first", 1), ONE, 0)], 100)
    assert [deferred.is_due(now_s, is_input_behind=True) for now_s in (102, 124, 125)] == [False, False, True]
