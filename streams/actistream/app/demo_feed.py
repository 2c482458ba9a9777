"""The demo's simulated patients, sent to a running service as their devices would send them."""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Self

from actistream.app.demo_programme import DemoProgramme
from actistream.behaviour.stage import BehaviourStage
from actistream.records import Minutes, Record, end_s_of
from actistream.runners.ingest import Unavailable
from actistream.signal.stage import SubjectSignals
from actistream.simulation.fleet import SimulatedPatient, fleet
from actistream.store.subjects import update_profile
from actistream.web.service import Service

logger = logging.getLogger(__name__)

_PACKET_S = 2
# After the computer has slept, catch up in steps.
_LONGEST_STEP = timedelta(minutes=5)
_RECENT_S = 6 * 3600
# Enough for the service to learn how often a device syncs.
_SEPARATE_SYNCS = 5


class _Stopped(Exception):
    pass


class DemoFeed:
    """Sends from a thread while it is entered. `tell` gets a line of progress now and then."""

    def __init__(
        self, service: Service, tell: Callable[[str], None], programme: DemoProgramme | None = None
    ) -> None:
        self._programme = programme
        self._service = service
        self._tell = tell
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="demo", daemon=True)
        self._live: list[SimulatedPatient] = []
        self._sent_until = self._now()

    def __enter__(self) -> Self:
        with self._service.database.write() as connection:
            for patient in fleet(self._now()):
                labels = {"name": patient.profile.name, "simulated": True}
                update_profile(connection, patient.subject, labels, self._service.clock())
            if self._programme:
                self._programme.admit(connection, fleet(self._now()), self._now())
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            self._wait_for_models()
            self._load()
            self._tell("All patients are loaded, and their live data is flowing.")
            unreviewed = self._programme
            while True:
                if unreviewed:
                    with self._service.database.write() as connection:
                        unreviewed = (
                            None if unreviewed.review_decline(connection, self._now()) else unreviewed
                        )
                if self._send_live():
                    self._pause(_PACKET_S)
        except _Stopped:
            pass
        except Exception:
            logger.exception("The simulated patients have stopped")

    def _wait_for_models(self) -> None:
        self._pause(0.2)
        if self._service.ingest.problem():
            self._tell("Loading the models. The first run compiles them, which takes longer.")
        while self._service.ingest.problem():
            self._pause(0.1)

    def _load(self) -> None:
        """Everyone's day first, to have something to show. Then each past whole, for its alerts."""
        # The patient who is about to be nudged is timed from here, after any compiling.
        self._sent_until = start = self._now()
        patients = fleet(start)
        pasts: dict[str, list[Record]] = {}
        for patient in patients:
            if patient.story.silent_for is None and patient.story.syncs_every is None:
                past = pasts[patient.subject] = []
                recent: list[Record] = [patient.profile_update()]
                for record in self._history(patient, start):
                    is_old = isinstance(record, Minutes) and end_s_of(record) < start.timestamp() - _RECENT_S
                    (past if is_old else recent).append(record)
                self._send(recent)
                self._live.append(patient)
        for patient in patients:
            if patient.subject in pasts:
                self._send(pasts.pop(patient.subject))
            else:
                self._sync_in_the_past(patient, start)
                self._live.append(patient)
            self._send_live()
        if self._programme:
            self._send(self._programme.discharged_history(start))
            with self._service.database.write() as connection:
                self._programme.enrol(connection, patients, start)

    def _history(self, patient: SimulatedPatient, now: datetime) -> list[Record]:
        return self._programme.history(patient, now) if self._programme else list(patient.history(now))

    def _sync_in_the_past(self, patient: SimulatedPatient, now: datetime) -> None:
        """Silence is judged by when data arrived, so these devices meet the stages on a clock turned back."""
        days = [record for record in self._history(patient, now) if isinstance(record, Minutes)]
        syncs: list[list[Record]] = [[patient.profile_update(), *days]]
        ends_s = [end_s_of(days[-1])]
        if patient.story.silent_for is not None:
            early, late = days[:-_SEPARATE_SYNCS], days[-_SEPARATE_SYNCS:]
            syncs = [[patient.profile_update(), *early]]
            syncs += [[day] for day in late]
            ends_s = [end_s_of(day) for day in (early[-1], *late)]
        signals, clock_s = SubjectSignals(), ends_s[0]
        stage = BehaviourStage(self._service.behaviour_settings, lambda: clock_s)
        # One transaction, or the service would find the device silent between two of its syncs.
        with self._service.database.write() as connection:
            for records, clock_s in zip(syncs, ends_s, strict=True):
                epochs = [epoch for record in records for epoch in signals.update(record, clock_s)]
                stage.process(connection, epochs)
            # The service itself has only just started, and would still be waiting for devices to reconnect.
            clock_s = self._service.clock()
            while stage.tick(connection):
                pass

    def _send_live(self) -> bool:
        """True once the streams have reached the present."""
        now = max(self._now(), self._sent_until)
        start, stop = self._sent_until, min(now, self._sent_until + _LONGEST_STEP)
        self._send([record for patient in self._live for record in patient.live(start, stop)])
        self._sent_until = stop
        return stop == now

    def _send(self, records: Sequence[Record]) -> None:
        self._pause(0)
        while True:
            try:
                self._service.take(records)
                return
            except Unavailable:
                self._pause(_PACKET_S)

    def _pause(self, seconds: float) -> None:
        if self._stopping.wait(seconds):
            raise _Stopped

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self._service.clock(), UTC)
