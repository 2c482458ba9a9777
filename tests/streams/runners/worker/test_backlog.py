import random
from types import SimpleNamespace

import pytest

from actistream.runners.worker.backlog import Backlog


def log_of(keys):
    return [SimpleNamespace(offset=offset, key=key) for offset, key in enumerate(keys)]


def take_turn(backlog, log, length=1000):
    partition, start = backlog.next_turn()
    return backlog.take(partition, start, log[start : start + length])


@pytest.mark.parametrize("seed", range(20))
def test_each_record_passes_once_in_its_keys_order_and_no_commit_passes_one_that_waits(seed):
    rng = random.Random(seed)
    log = log_of(key for _ in range(40) for key in [rng.choice("abcde")] * rng.choice((1, 1, 5, 60)))
    backlog, read, passed = Backlog(lambda _: 1 / 8), 0, []
    while read < len(log) or backlog:
        if backlog and rng.random() < 0.6:
            passed += take_turn(backlog, log, rng.randrange(50))
        fetched = log[read : read + rng.randrange(80)]
        passed += backlog.sift("p", fetched)
        read += len(fetched)
        assert set(range(backlog.done({"p": read})["p"])) <= {record.offset for record in passed}
    assert sorted(passed, key=lambda record: record.key) == sorted(log, key=lambda record: record.key)


def test_a_short_backlog_behind_a_long_one_does_not_wait_for_it():
    log, backlog = log_of(["long"] * 5000 + ["short"] * 20 + ["live"]), Backlog(lambda _: 1 / 8)
    passed = backlog.sift("p", log)
    for _ in range(4):
        passed += take_turn(backlog, log)
    keys = [record.key for record in passed]
    assert [keys.count(key) for key in ("long", "short", "live")] == [24, 20, 1]


def test_what_a_cut_log_has_lost_is_not_waited_for():
    log, backlog = log_of(["a"] * 20 + ["b"] * 20), Backlog(lambda _: 1 / 8)
    backlog.sift("p", log)
    backlog.cut("p", 12)
    assert take_turn(backlog, log) == log[8:12]
    assert not backlog
