"""Write what this release stores into releases/VERSION, for every later release to be tested against.

    PYTHONPATH=tests python tests/streams/compatibility/write_fixture.py

Run it when the version changes. All the data is simulated.
"""

import gzip
import shutil
import tempfile
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from importlib.metadata import version
from pathlib import Path

import click
import msgspec
import numpy as np

from actistream.access.keys import create_key
from actistream.behaviour.settings import BehaviourSettings
from actistream.epochs import encode_epoch
from actistream.operations.backup import write_backup
from actistream.records import Accel, DailyTotals, HeartRate, Minutes, ProfileUpdate, Source, Totals
from actistream.runners.embedded import EmbeddedRunner
from actistream.runners.worker.state_table import Entry
from actistream.signal.stage import SubjectSignals
from actistream.simulation.habits import Activity
from actistream.simulation.life import simulated_life
from actistream.simulation.raw import raw_signal
from actistream.store.database import Database
from actistream.store.milestones import add_milestone
from actistream.store.notes import Author, add_note
from actistream.store.panels import place_subjects, save_panel
from actistream.store.rejections import Rejection, save_rejections
from actistream.store.subjects import update_profile
from actistream.store.webhooks import create_webhook
from support.public_names import public_names

RELEASES = Path(__file__).parent / "releases"
NOW = datetime(2026, 4, 2, 10, tzinfo=UTC)
WALK_S, CADENCE, RATE_HZ = 240, 110, 25
# The state is saved in the middle of the walk's second minute.
SAVED_AFTER_S = 90
DAILY_STEPS, QUARTER_HOURS = [5200, 6100], [300, 0, 450, 120]
NOTE, EVENT = "Walks with a stick", "Operation"


def walk_records():
    """Ten seconds each."""
    samples = (raw_signal(Activity.WALKING, WALK_S, placement="waist", rate_hz=RATE_HZ) * 1000).astype("<i2")
    for index, part in enumerate(np.split(samples, WALK_S // 10)):
        named = {"subject": "walker", "start": NOW + timedelta(seconds=10 * index - SAVED_AFTER_S - 30)}
        yield Accel(**named, placement="waist", rate_hz=RATE_HZ, unit="mg", packed=part.tobytes())
        yield HeartRate(**named, offsets_ms=[0, 5000], bpm=[90 + index] * 2)


def coarse_records():
    """Two days of a phone's daily totals, and a day of its quarter hours."""
    named = {"subject": "phone", "placement": "pocket", "source": Source(absent="zero", delay_s=900)}
    yesterday = NOW - timedelta(days=1)
    yield DailyTotals(**named, date=yesterday.date() - timedelta(days=2), steps=DAILY_STEPS)
    yield Totals(**named, start=yesterday, interval_s=900, steps=QUARTER_HOURS)


def fill(database, records):
    """Returns the secret of a key."""
    now_s = NOW.timestamp()
    with database.write() as connection:
        profile = {"name": "Simulated", "sleep_start": "22:30", "nudges": {"daily_cap": 3}}
        update_profile(connection, "tracked", profile, now_s)
        create_webhook(connection, "https://example.org/alerts", now_s, subject="nobody")
        refused = Minutes(subject="refused", start=NOW - timedelta(hours=1), steps=[50, 60])
        save_rejections(connection, [Rejection("epochs", "refused", "?", encode_epoch(refused))], now_s)
        key = create_key(connection, "read", now_s)
        author = Author("Nurse", key.id, now_s)
        add_note(connection, "tracked", NOTE, author)
        add_milestone(connection, "tracked", NOW.date(), EVENT, author)
        place_subjects(connection, save_panel(connection, "Ward", now_s), ["tracked"])
    with closing(EmbeddedRunner(database, BehaviourSettings(as_live=True), lambda: now_s)) as runner:
        if reasons := runner.submit(records).result():
            raise RuntimeError(f"records were refused: {reasons}")
    return key.secret


@click.command()
@click.option("--replace", is_flag=True, help="Write it again. Only for a version that is not released yet.")
def main(replace):
    folder = RELEASES / version("actistream")
    if folder.exists() and not replace:
        raise click.ClickException(f"{folder} exists, and a released version's files must never change")

    # Across a change of clocks and the end of a month.
    days = list(simulated_life("tracked", date(2026, 3, 27), 6, timezone="Europe/Vilnius"))
    profile = ProfileUpdate(subject="tracked", timezone="Europe/Vilnius", age=58, simulated=True)
    walk = list(walk_records())
    before, after = walk[: 2 * SAVED_AFTER_S // 10], walk[2 * SAVED_AFTER_S // 10 :]
    signals = SubjectSignals()
    epochs = [epoch for record in before for epoch in signals.update(record, NOW.timestamp())]

    with tempfile.TemporaryDirectory() as scratch:
        written = Path(scratch) / "fixture"
        written.mkdir()
        with (
            closing(Database.in_folder(Path(scratch))) as database,
            (written / "backup.gz").open("wb") as file,
        ):
            key = fill(database, [profile, *days, *before, *coarse_records()])
            write_backup(database, file, NOW.timestamp())
        store = (Path(scratch) / "actistream.db").read_bytes()
        (written / "actistream.db.gz").write_bytes(gzip.compress(store, mtime=0))
        (written / "signal-state.bin").write_bytes(Entry(1, signals.due_at, signals.to_bytes()).encode())
        for name, values in {"epochs": epochs, "walk-before": before, "walk-after": after}.items():
            (written / f"{name}.msgpack").write_bytes(msgspec.msgpack.encode(values))
        names = "".join(f"{line}\n" for line in dict.fromkeys(public_names()))
        (written / "names.txt.gz").write_bytes(gzip.compress(names.encode(), mtime=0))
        # Taken from the input, not from the results.
        facts = {
            "now": NOW,
            "key": key,
            "daily_steps": [sum(day.steps) for day in days],
            "walk_minutes": WALK_S // 60,
            "cadence": CADENCE,
            "phone_steps": [*DAILY_STEPS, sum(QUARTER_HOURS)],
            "notes": [NOTE],
            "events": [EVENT],
            "panels": 1,
        }
        (written / "facts.json").write_bytes(msgspec.json.format(msgspec.json.encode(facts)) + b"\n")
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(written, folder)
    click.echo(f"Wrote {folder}")


if __name__ == "__main__":
    main()
