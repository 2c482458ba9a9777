"""The fleet's packets, each sent when it is due, from a thread that goes on whatever the workers do.

A hundredth of the fleet sends in each tenth of a second, in one request. Keys, partitions and values are
those of `RecordProducer`, but aiokafka's compiled batches take a fraction of its CPU time.
"""

import asyncio
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from itertools import count
from typing import NamedTuple

import msgspec
from aiokafka import AIOKafkaProducer

from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import EPOCHS, MAX_RECORD_BYTES
from actistream.epochs import encode_epoch
from actistream.operations.topics import home_of
from benchmarks.pipeline.fleet import PACKET_S, Cohort, subject_of

_TURNS, _WEARABLES_PER_REQUEST = 100, 200
_encode = msgspec.msgpack.Encoder().encode


class _Wearable(NamedTuple):
    number: int
    cohort: Cohort
    key: bytes
    partition: int


def _due_s(start_s: int, turn: int) -> float:
    return start_s + PACKET_S + PACKET_S * turn / _TURNS


class Sender:
    """Begins with the packets that start at `from_s`, and sends flat out while it is behind the clock.

    It holds back those that start at `held_from_s` or later, until that is raised.
    """

    def __init__(self, kafka: KafkaSettings, from_s: float, held_from_s: float = math.inf) -> None:
        self.held_from_s = held_from_s
        self.next_start_s = int(from_s // PACKET_S * PACKET_S)
        self._kafka = kafka
        self._wearables: dict[Cohort, list[_Wearable]] = {}
        self._streaming: list[list[_Wearable]] = [[] for _ in range(_TURNS)]
        self._joining: list[deque[tuple[_Wearable, int]]] = [deque() for _ in range(_TURNS)]
        self._sent_at: dict[tuple[int, int], float] = {}
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, name="sender", daemon=True).start()
        asyncio.run_coroutine_threadsafe(self._connect(), self._loop).result()
        self._stream = asyncio.run_coroutine_threadsafe(self._run(), self._loop)

    def join(self, cohort: Cohort, from_s: int) -> None:
        """In its next turn, each wearable sends all its packets since `from_s`."""
        for wearable in self._wearables_of(cohort):
            self._joining[wearable.number % _TURNS].append((wearable, from_s))

    def send_minutes(self, cohorts: list[Cohort], minutes_of: Callable[[str], range]) -> None:
        """Each subject's, straight to the behaviour stage, as the signal stage would have."""
        wearables = [wearable for cohort in cohorts for wearable in self._wearables_of(cohort)]
        for start in range(0, len(wearables), _WEARABLES_PER_REQUEST):
            messages = [
                (wearable, encode_epoch(wearable.cohort.piece(wearable.number, minute)), time.time())
                for wearable in wearables[start : start + _WEARABLES_PER_REQUEST]
                for minute in minutes_of(subject_of(wearable.number))
            ]
            asyncio.run_coroutine_threadsafe(self._send(EPOCHS, messages), self._loop).result()

    def sent_at(self, number: int, start_s: int) -> float | None:
        return self._sent_at.get((start_s, number % _TURNS))

    def most_late_s(self, from_s: float, to_s: float) -> float:
        """Of the turns that were due between those times."""
        now_s = time.time()
        starts = range(int(from_s // PACKET_S - 1) * PACKET_S, int(to_s), PACKET_S)
        return max(
            self._sent_at.get((start_s, turn), now_s) - due_s
            for start_s in starts
            for turn in range(_TURNS)
            if from_s <= (due_s := _due_s(start_s, turn)) < to_s
        )

    def check(self) -> None:
        """Raise whatever has ended the stream."""
        if self._stream.done():
            self._stream.result()

    def close(self) -> None:
        self._stream.cancel()
        asyncio.run_coroutine_threadsafe(self._producer.stop(), self._loop).result(60)
        self._loop.call_soon_threadsafe(self._loop.stop)

    def _wearables_of(self, cohort: Cohort) -> list[_Wearable]:
        if cohort not in self._wearables:
            keys = {number: subject_of(number).encode() for number in cohort.numbers}
            self._wearables[cohort] = [
                _Wearable(number, cohort, key, home_of(key, self._kafka.partitions))
                for number, key in keys.items()
            ]
        return self._wearables[cohort]

    async def _connect(self) -> None:
        self._producer = AIOKafkaProducer(
            **self._kafka.client_options() | {"request_timeout_ms": 120_000},
            acks="all",
            max_batch_size=MAX_RECORD_BYTES // 2,
            max_request_size=MAX_RECORD_BYTES,
        )
        await self._producer.start()

    async def _run(self) -> None:
        for start_s in count(self.next_start_s, PACKET_S):
            self.next_start_s = start_s
            while start_s >= self.held_from_s:
                await asyncio.sleep(0.05)
            for turn in range(_TURNS):
                await asyncio.sleep(_due_s(start_s, turn) - time.time())
                await self._take_turn(start_s, turn)

    async def _take_turn(self, start_s: int, turn: int) -> None:
        self._sent_at[start_s, turn] = time.time()
        packets = [(wearable, start_s) for wearable in self._streaming[turn]]
        while self._joining[turn]:
            wearable, from_s = self._joining[turn].popleft()
            self._streaming[turn].append(wearable)
            packets += [(wearable, second) for second in range(from_s, start_s + 1, PACKET_S)]
        # Kafka's timestamp shows the worker a device's rhythm, so a packet from the past has the one it had.
        messages = (
            (wearable, _encode(wearable.cohort.packet(wearable.number, second)), _due_s(second, turn))
            for wearable, second in packets
        )
        await self._send("accel", messages)

    async def _send(self, name: str, messages: Iterable[tuple[_Wearable, bytes, float]]) -> None:
        batches = {}
        for wearable, value, at_s in messages:
            if wearable.partition not in batches:
                batches[wearable.partition] = self._producer.create_batch()
            batch = batches[wearable.partition]
            if batch.append(key=wearable.key, value=value, timestamp=int(1000 * at_s)) is None:
                raise RuntimeError("the fleet is too large to send a turn in one request")
        receipts = [
            await self._producer.send_batch(batch, self._kafka.topic(name), partition=partition)
            for partition, batch in batches.items()
        ]
        await asyncio.gather(*receipts)
