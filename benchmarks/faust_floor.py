"""The floor for `pipeline`: a plain Faust worker that only stores 2 KB of state for each record's key.

It prints its records per CPU second and exits: python -m benchmarks.faust_floor HOST:PORT TOPIC KEYS GROUP
"""

import asyncio
import os
import sys
import tempfile
import time

import faust

_STATE_BYTES = 2000
# For each key.
_WARM_UP_RECORDS, _MEASURED_RECORDS = 2, 4


async def measure(address: str, topic: str, keys: int, group: str) -> None:
    app = faust.App(
        f"{topic}-{group}",
        broker=f"kafka://{address}",
        datadir=tempfile.mkdtemp(),
        key_serializer="raw",
        value_serializer="raw",
        store="memory://",
        producer_max_batch_size=1 << 20,
        producer_max_request_size=2 << 20,
        stream_recovery_delay=0.5,
        table_standby_replicas=0,
        topic_disable_leader=True,
        topic_partitions=12,
        web_enabled=False,
        loop=asyncio.get_running_loop(),
    )
    table = app.Table("state", key_type=bytes, value_type=bytes)
    changelog = table.changelog_topic.get_topic_name()

    @app.agent(app.topic(topic))
    async def store(stream):
        seen, began = 0, None
        async for events in stream.noack_take(500, within=0.2):
            states = {(event.message.partition, event.key): event.value[:_STATE_BYTES] for event in events}
            sent = [
                await app.producer.send(changelog, key, state, partition, None, None)
                for (partition, key), state in states.items()
            ]
            await asyncio.gather(*sent)
            for (_, key), state in states.items():
                table.data[key] = state
            for event in events:
                await stream.ack(event)
            seen += len(events)
            if began is None and seen >= _WARM_UP_RECORDS * keys:
                seen, began = 0, time.process_time()
            if began is not None and seen >= _MEASURED_RECORDS * keys:
                print(seen / (time.process_time() - began), flush=True)
                os._exit(0)

    await app.start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(measure(sys.argv[1], sys.argv[2], int(sys.argv[3]), sys.argv[4]))
