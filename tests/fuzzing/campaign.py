"""Damaged input among good records, through the parsers and both stages of a real embedded service.

A crash is any exception but a refusal, any error in the log, and any HTTP status from 500 up.
"""

import gzip
import logging
import os
import tempfile
import time
import traceback
from collections import Counter
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from random import Random
from unittest.mock import patch

import click
import httpx
import msgspec

from actistream.access.keys import create_key
from actistream.app.server import Server
from actistream.app.service import open_service
from actistream.behaviour.minutes import read_minutes
from actistream.clock import minute_of, time_of
from actistream.errors import RecordError, UserError
from actistream.intake import check_record, decode_record
from actistream.readers.formats.radar import record_from_radar
from actistream.readers.formats.sensor_logger import records_from_push
from actistream.records import Accel, HeartRate, Minutes
from actistream.store.database import Database
from fuzzing import connectors, inputs
from fuzzing.mutations import mutate_bytes, mutate_value
from support.bridge_payloads import HUB_SECRET
from support.google_health.payloads import TARGETS as GOOGLE_TARGETS

START_S = datetime(2026, 3, 2, 9, tzinfo=UTC).timestamp()
_ROUND_S = 10
_GOOD_FROM = minute_of(datetime(2025, 1, 1, tzinfo=UTC))
_ENCODERS = (msgspec.json.encode, msgspec.msgpack.encode)


class _ErrorLog(logging.Handler):
    def __init__(self, note):
        super().__init__(logging.ERROR)
        self._note = note

    def emit(self, record):
        self._note(record.exc_info[1] if record.exc_info else RuntimeError(record.getMessage()), "logged")


class Campaign(ExitStack):
    """The inputs of a round depend only on the seed and its number.

    `refused` counts malformed input, so not a sound record that is over a subject's limit of devices.
    """

    def __init__(self, folder, seed):
        super().__init__()
        self.refused, self.taken = Counter(), Counter()
        self.crashes = {}
        self.rounds = 0
        self._seed = seed
        log = _ErrorLog(self._note_crash)
        logging.root.addHandler(log)
        self.callback(logging.root.removeHandler, log)
        database = self.enter_context(closing(Database.in_folder(folder)))
        with patch.dict(os.environ, ACTISTREAM_OPEN_WEARABLES_SECRET=HUB_SECRET):
            self.service = self.enter_context(open_service(database, clock=self._now))
        connectors.link_hub_user(self.service)
        url = self.enter_context(Server(self.service, port=0)).url
        with database.write() as connection:
            headers = {"Authorization": f"Bearer {create_key(connection, 'ingest', START_S).secret}"}
        self._http = self.enter_context(
            httpx.Client(base_url=url, headers=headers, timeout=600, trust_env=False)
        )

    @property
    def good_records(self):
        return 4 * self.rounds

    def run_round(self):
        random, now_s = Random(f"{self._seed}/{self.rounds}"), self._now()
        # A subject lasts long enough to have a history, and seldom so long as to run out of devices.
        subject = f"fuzzed-{self.rounds // 3}"
        valid = inputs.records(subject, now_s)
        push, radar = inputs.sensor_logger_push(now_s), inputs.radar_messages(f"{subject}-radar", now_s)

        parsed = []
        for _ in range(1000):
            payload = self._damaged(random.choice(valid), random.choice(_ENCODERS), random)
            parsed += self._parse("message", decode_record, payload)
        # Damaged over and over, and so seldom valid.
        encoded = [encode(record) for record in valid for encode in _ENCODERS]
        for _ in range(1000):
            payload = mutate_bytes(random.choice(encoded), random)
            for _ in range(4):
                payload = mutate_bytes(payload, random)
                parsed += self._parse("message", decode_record, payload)
        for _ in range(100):
            body = self._damaged(push, msgspec.json.encode, random)
            parsed += self._parse("Sensor Logger", records_from_push, body, f"{subject}-phone")
        for _ in range(200):
            topic, *message = random.choice(radar)
            part = random.choice((0, 1, 1))
            message[part] = mutate_bytes(message[part], random)
            parsed += self._parse("RADAR-base", record_from_radar, topic, *message)
        reported, raw, pulse, posted = self._good()
        self._take(parsed, [reported, raw, pulse], random)

        self._post_lines(valid, posted, random)
        for _ in range(5):
            body = mutate_bytes(self._whole_body(valid, random), random)
            self._post("/v1/records", body, "HTTP body")
        self._post(
            f"/v1/sensor-logger?subject={subject}", self._damaged(push, _ENCODERS[0], random), "HTTP body"
        )
        self.push_to_connectors(f"{subject}-bridge", random, 30)
        self.rounds += 1

    def push_to_connectors(self, subject, random, count):
        """A payload of which a row was left out counts as refused."""
        payloads = connectors.payloads(self.service, subject, self._now())
        for source, receive, valid in random.choices(payloads, k=count):
            body = self._damaged(valid, msgspec.json.encode, random)
            try:
                (self.refused if receive(body).skipped else self.taken)[source] += 1
            except UserError:
                self.refused[source] += 1
            except Exception as error:
                self._note_crash(error, f"{source}: {body!r}")
        for name, (parse, seeds) in random.choices(list(GOOGLE_TARGETS.items()), k=3 * count):
            body = self._damaged(msgspec.json.decode(random.choice(seeds)), msgspec.json.encode, random)
            try:
                parse(body)
                self.taken["Google Health API"] += 1
            except UserError:
                self.refused["Google Health API"] += 1
            except Exception as error:
                self._note_crash(error, f"{name}: {body!r}")

    def missing_good_records(self):
        """The subject and round of each good record that did not become the minute it describes."""
        expected = {
            "good-reported": lambda number, minute: minute.steps == number % 97,
            "good-posted": lambda number, minute: minute.steps == number % 89,
            "good-pulse": lambda number, minute: minute.bpm == 60 + number % 50,
            "good-raw": lambda _, minute: minute.seconds == 60,
        }
        # The newest minutes are published once their streams are seen to pause.
        self.rounds += 100
        deadline = time.monotonic() + 60
        while self._due_states() and time.monotonic() < deadline:
            time.sleep(0.2)
        self.rounds -= 100
        missing = {(subject, number) for subject in expected for number in range(self.rounds)}
        last, settings = _GOOD_FROM + self.rounds - 1, self.service.behaviour_settings
        with self.service.database.read() as connection:
            for subject, is_right in expected.items():
                for minute in read_minutes(connection, subject, _GOOD_FROM, last, settings):
                    number = minute_of(minute.time) - _GOOD_FROM
                    if is_right(number, minute):
                        missing.remove((subject, number))
        return sorted(missing)

    def _due_states(self):
        with self.service.database.read() as connection:
            query = "SELECT count(*) FROM signal_states WHERE due_at <= ?"
            return connection.exec_driver_sql(query, (self._now(),)).scalar()

    def _now(self):
        return START_S + _ROUND_S * self.rounds

    def _good(self):
        start, number = time_of(_GOOD_FROM + self.rounds), self.rounds
        return (
            Minutes(subject="good-reported", start=start, steps=[number % 97]),
            Accel(subject="good-raw", start=start, rate_hz=10, x=[0.0] * 600, y=[1.0] * 600, z=[0.0] * 600),
            HeartRate(subject="good-pulse", start=start, offsets_ms=[0, 30_000], bpm=[60 + number % 50] * 2),
            Minutes(subject="good-posted", start=start, steps=[number % 89]),
        )

    def _damaged(self, value, encode, random):
        if random.random() < 0.6:
            return encode(mutate_value(value, random))
        return mutate_bytes(encode(value), random)

    def _parse(self, source, parser, *arguments):
        try:
            parsed = parser(*arguments)
            records = parsed if isinstance(parsed, list) else [parsed]
            for record in records:
                check_record(record, self.service.limits, self._now())
        except RecordError:
            self.refused[source] += 1
            return []
        except Exception as error:
            self._note_crash(error, f"{parser.__name__}{arguments!r}")
            return []
        return [(source, record) for record in records]

    def _take(self, parsed, good, random):
        for record in good:
            parsed.insert(random.randint(0, len(parsed)), ("good", record))
        try:
            reasons = self.service.take([record for _, record in parsed])
        except Exception as error:
            self._note_crash(error, "a batch")
            return
        for position, (source, record) in enumerate(parsed):
            if "stage failed" in reasons.get(position, ""):
                self.crashes.setdefault(reasons[position], f"round {self.rounds}: {record!r}")
            if source != "good" and position not in reasons:
                self.taken[source] += 1

    def _post_lines(self, valid, good, random):
        lines = [self._damaged(random.choice(valid), msgspec.json.encode, random) for _ in range(200)]
        lines.insert(random.randint(0, len(lines)), msgspec.json.encode(good))
        # The first line decides how a body is read, so it is left whole.
        self._post("/v1/records", b"\n".join([msgspec.json.encode(valid[0]), *lines]), "HTTP line", intact=2)

    def _whole_body(self, valid, random):
        some = random.sample(valid, 2)
        body = random.choice(
            (
                msgspec.json.encode(some),
                msgspec.msgpack.encode(some),
                msgspec.json.Encoder().encode_lines(some),
                msgspec.json.encode(some).decode().encode("utf-16"),
            )
        )
        return gzip.compress(body, mtime=0) if random.random() < 0.3 else body

    def _post(self, path, body, source, intact=0):
        response = self._http.post(path, content=body)
        if response.status_code >= 500:
            self.crashes.setdefault(f"HTTP {response.status_code}", f"round {self.rounds}: {body!r}")
        elif response.status_code in (202, 422):
            receipt = response.json()
            self.refused[source] += sum("devices" not in each["reason"] for each in receipt["rejected"])
            self.taken[source] += receipt["accepted"] - intact
        else:
            (self.taken if response.is_success else self.refused)[source] += 1

    def _note_crash(self, error, reproducer):
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "acti" in frame.filename]
        place = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames[:-4:-1])
        self.crashes.setdefault(
            f"{type(error).__name__} at {place}", f"round {self.rounds}: {error}: {reproducer}"
        )


@click.command()
@click.option("--records", default=1_000_000, show_default=True, help="Stop after this many refusals.")
@click.option("--seed", default=0, show_default=True)
def main(records, seed):
    """Fuzz until that many malformed records have been refused."""
    with tempfile.TemporaryDirectory() as folder, Campaign(Path(folder), seed) as campaign:
        while campaign.refused.total() < records:
            campaign.run_round()
            if campaign.rounds % 10 == 0:
                click.echo(f"{campaign.refused.total():,} refused, {len(campaign.crashes)} crashes", err=True)
        missing = campaign.missing_good_records()
    for source, refused in campaign.refused.items():
        click.echo(
            f"{source:<20}{refused:>10,} refused{campaign.taken[source]:>10,} still valid and processed"
        )
    click.echo(
        f"{campaign.good_records - len(missing):,} of {campaign.good_records:,} good records processed"
    )
    for subject, number in missing:
        click.echo(f"Lost: {subject} in round {number}")
    click.echo(f"{len(campaign.crashes)} crashes, {time.process_time():.0f} s of CPU")
    for crash, reproducer in campaign.crashes.items():
        click.echo(f"\n{crash}\n{reproducer[:3000]}")
    raise SystemExit(bool(campaign.crashes or missing))


if __name__ == "__main__":
    main()
