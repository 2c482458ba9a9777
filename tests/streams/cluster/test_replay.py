"""A worker that dies between two checkpoints."""

import signal

import pytest

from actistream.broker.lag import read_unsaved
from actistream.errors import UserError
from actistream.operations.topics import grow_topics, home_of
from support import sabotage
from support.outcomes import stored, undisturbed, wait_for_outcome
from support.topics import read_topic
from support.wearables import recording


@pytest.mark.chaos
def test_the_next_worker_replays_what_the_state_lacks_but_not_an_erased_subject(cluster):
    erased = next(
        name for name in map("e{}".format, range(99)) if home_of(name.encode(), 4) == home_of(b"p1", 4)
    )
    records = recording("p1", 6)
    first = cluster.start_worker(program=sabotage.program("never_quiet"), session_timeout_s=6)
    cluster.send(records[:9] + recording(erased, 1.5))
    cluster.wait_until_drained()
    assert read_unsaved(cluster.kafka) == 18
    cluster.run("erase", erased, "--yes")
    assert read_unsaved(cluster.kafka) == 0
    cluster.send(records[9:21])
    cluster.wait_until_drained()
    first.stop(signal.SIGKILL)
    cluster.wait_for_members(0)
    with pytest.raises(UserError, match="lacks the last 12 records"):
        grow_topics(cluster.kafka, 7)

    cluster.send(records[21:])
    second = cluster.start_worker()
    wait_for_outcome(cluster, undisturbed(records))
    assert (second.metric("actistream_replayed_total"), second.metric("actistream_records_total")) == (12, 15)
    assert second.stop() == 0
    assert "Traceback" not in second.output()
    assert read_unsaved(cluster.kafka) == 0
    assert not stored(cluster.database, erased)["minutes"]
    states = {message.key: bool(message.value) for message in read_topic(cluster.kafka, "signal-state")}
    assert states == {b"p1": True, erased.encode(): False}
