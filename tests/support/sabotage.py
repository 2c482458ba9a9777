"""`actistream` with one fault built in: python sabotage.py FAULT worker ..."""

import sys
from collections import Counter

from aiokafka.errors import CommitFailedError, TopicAuthorizationFailedError

from actistream.cli.main import main
from actistream.runners.worker import checkpoints
from actistream.runners.worker.faust_app import FetchConsumer
from actistream.runners.worker.inbox import Inbox
from actistream.runners.worker.publisher import Publisher
from actistream.runners.worker.state_table import StateTable
from actistream.signal.stage import SubjectSignals


def program(fault):
    return sys.executable, "-P", __file__, fault


def skipping():
    """Every other fetch of each partition vanishes, starting with the first, and every other commit fails."""
    put, commit, seen = Inbox.put, FetchConsumer.commit_offsets, Counter()

    def put_some(inbox, fetch):
        seen[fetch.partition] += bool(fetch.records)
        if not fetch.records or seen[fetch.partition] % 2 == 0:
            put(inbox, fetch)

    async def commit_some(consumer, offsets):
        seen[consumer] += 1
        if seen[consumer] % 2:
            raise CommitFailedError
        await commit(consumer, offsets)

    Inbox.put, FetchConsumer.commit_offsets = put_some, commit_some


def poisonable():
    """A record that has a `scale` makes the stage raise, after it has changed the state."""
    update, open_lane = SubjectSignals.update, SubjectSignals.open_lane

    def update_then_raise(signals, record, *times, **named_times):
        epochs = update(signals, record, *times, **named_times)
        if getattr(record, "scale", 1) != 1:
            raise ZeroDivisionError("on purpose")
        return epochs

    SubjectSignals.update = update_then_raise
    SubjectSignals.open_lane = lambda signals, record: (
        open_lane(signals, record) if record.scale == 1 else None
    )


def refused_state():
    deliver = Publisher.try_to_deliver

    async def deliver_outputs_only(publisher, messages):
        if any(message.topic == "signal-state" for message in messages):
            raise TopicAuthorizationFailedError
        return await deliver(publisher, messages)

    Publisher.try_to_deliver = deliver_outputs_only


def never_idle():
    StateTable.due = lambda table, now_s: iter(())


def never_quiet():
    """As if other subjects' records kept coming, too small to pay for a checkpoint."""
    checkpoints._QUIET_S = checkpoints._SOONEST_S = checkpoints._LATEST_S = 3600


def paused():
    """The first app leaves its partitions paused after the rebalance."""
    resume, first = FetchConsumer.resume_partitions, {}

    def resume_later_apps(consumer, partitions):
        if first.setdefault(consumer.app.conf.id, consumer) is not consumer:
            resume(consumer, partitions)

    FetchConsumer.resume_partitions = resume_later_apps


if __name__ == "__main__":
    globals()[sys.argv.pop(1)]()
    main()
