"""When each nudge reached its topic."""

import json
import math
import threading
import time
from contextlib import closing
from datetime import datetime

from kafka import KafkaConsumer, TopicPartition

from actistream.broker.settings import KafkaSettings
from benchmarks.pipeline.fleet import Cohort, subject_of


class NudgeWatch(threading.Thread):
    def __init__(self, kafka: KafkaSettings) -> None:
        super().__init__(daemon=True)
        self._kafka = kafka
        self._received: dict[tuple[str, float], float] = {}
        self._stopping = threading.Event()
        self.start()

    def received_at(self, cohort: Cohort, number: int) -> float:
        """Infinite for a nudge that has not come."""
        return self._received.get((subject_of(number), cohort.nudge_at_s), math.inf)

    def has_all(self, cohort: Cohort) -> bool:
        return all(self.received_at(cohort, number) < math.inf for number in cohort.numbers)

    def close(self) -> None:
        self._stopping.set()
        self.join()

    def run(self) -> None:
        topic = self._kafka.topic("alerts")
        with closing(KafkaConsumer(**self._kafka.client_options(), auto_offset_reset="earliest")) as consumer:
            consumer.assign([TopicPartition(topic, index) for index in range(self._kafka.partitions)])
            while not self._stopping.is_set():
                for messages in consumer.poll(500).values():
                    for alert in (json.loads(message.value) for message in messages):
                        if alert["type"] == "sedentary.prolonged":
                            about_s = datetime.fromisoformat(alert["time"]).timestamp()
                            self._received.setdefault((alert["subject"], about_s), time.time())
