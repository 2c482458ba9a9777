"""The second floor for `pipeline`: a Quix Streams application that only stores 2 KB for each record's key.

It keeps Quix's defaults: RocksDB, a changelog, and a checkpoint every five seconds. It counts records as
`faust_floor` does, prints its records per CPU second and exits. The CPU time is the whole process's, with the
native threads of librdkafka and RocksDB. Quix needs an older pydantic than ours, so it has its own Python:

    .venv/quix/bin/python -m benchmarks.quix_floor HOST:PORT TOPIC KEYS GROUP
"""

import os
import sys
import tempfile
import time

from quixstreams import Application, State

_STATE_BYTES = 2000
# For each key.
_WARM_UP_RECORDS, _MEASURED_RECORDS = 2, 4
# Quix itself reports to no one. This stops librdkafka from offering its metrics to the broker.
_NO_TELEMETRY = {"enable.metrics.push": False}


def measure(address: str, topic: str, keys: int, group: str) -> None:
    app = Application(
        address,
        consumer_group=f"{topic}-{group}",
        state_dir=tempfile.mkdtemp(),
        consumer_extra_config=_NO_TELEMETRY,
        producer_extra_config=_NO_TELEMETRY,
    )
    seen, began = 0, None

    def store(value: bytes, state: State) -> None:
        nonlocal seen, began
        state.set_bytes("state", value[:_STATE_BYTES])
        seen += 1
        if began is None and seen >= _WARM_UP_RECORDS * keys:
            seen, began = 0, time.process_time()
        if began is not None and seen >= _MEASURED_RECORDS * keys:
            print(seen / (time.process_time() - began), flush=True)
            os._exit(0)

    app.dataframe(app.topic(topic, value_deserializer="bytes")).update(store, stateful=True)
    app.run()


if __name__ == "__main__":
    measure(sys.argv[1], sys.argv[2], int(sys.argv[3]), sys.argv[4])
