"""A stream of simulated sensors that faults are inflicted under."""

import random
import threading
import time
from itertools import islice

from actistream.client import Client
from support.services import PATIENCE_S
from support.wearables import LONG_AGO, packets, pulse_with

_BURST_PACKETS = 80


class Feeder(threading.Thread):
    """Sends through the HTTP client, which repeats a request until it is acknowledged.

    Packets are also swapped and repeated on purpose. `sent` holds each once, in its true order.
    Nothing is sent while `held` is.
    """

    def __init__(self, url, key, seed, subjects=12, start=LONG_AGO):
        super().__init__(daemon=True)
        self.sent = []
        self.failure = None
        self.requests = 0
        self.held = threading.Lock()
        self._client = Client(url, key, patience_s=PATIENCE_S)
        self._random = random.Random(seed)
        self._streams = [packets(f"p{index}", start, 3 * index) for index in range(subjects)]
        self._burst, self._stopping = threading.Event(), threading.Event()

    def run(self):
        try:
            while not self._stopping.wait(0.4):
                with self.held:
                    bursting = self._burst.is_set()
                    self._send(_BURST_PACKETS if bursting else 2)
                if bursting:
                    self._burst.clear()
        except Exception as error:
            self.failure = error

    def burst(self):
        """Return once a backlog has been acknowledged."""
        self._burst.set()
        while self._burst.is_set():
            assert self.is_alive(), repr(self.failure)
            time.sleep(0.01)

    def send_aside(self, records):
        """Records that no result is expected of."""
        assert not self._client.send(records).rejected

    def finish(self):
        self._stopping.set()
        self.join()
        self._client.close()
        assert self.failure is None, repr(self.failure)
        return self.sent

    def _send(self, count):
        request = []
        for number, stream in enumerate(self._streams):
            own = list(islice(stream, count))
            pulses = [pulse_with(packet) for packet in own] if number % 3 == 0 else []
            self.sent += own + pulses
            for first in range(0, count, 2):
                pair = own[first : first + 2]
                request += pair[::-1] if self._random.random() < 0.1 else pair
            request += pulses
        request += self._random.sample(self.sent, 2)
        assert not self._client.send(request).rejected
        self.requests += 1
