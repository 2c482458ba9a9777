"""Small files for the readers' tests, and plain views of what reading them gives."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from actistream.cli.main import main
from actistream.errors import UserError
from actistream.intake import check_record
from actistream.readers import ReadOptions, ReadReport, read_records
from actistream.readers.machinery.acceleration import ANY_TIME
from actistream.records import Accel, HeartRate, Minutes

START = datetime(2026, 3, 2, 9, tzinfo=UTC)
START_S = int(START.timestamp())


class Read:
    """Reads the paths, and holds every record to the checks of intake."""

    def __init__(self, *paths, **options):
        self.report = ReadReport()
        self.records = list(read_records(paths, ReadOptions(**options), self.report))
        for record in self.records:
            check_record(record, ANY_TIME, 0)
        self.file = self.report.files[0]
        self.warnings = "\n".join(self.report.warnings)
        self.accel = self.of(Accel)

    def of(self, kind):
        return [record for record in self.records if isinstance(record, kind)]

    @property
    def samples(self):
        return np.concatenate([record.samples_g() for record in self.accel])

    @property
    def times_s(self):
        def within(record):
            if record.offsets_ms is None:
                return np.arange(record.sample_count) / record.rate_hz
            return np.array(record.offsets_ms) / 1000

        return np.concatenate([record.start.timestamp() + within(record) for record in self.accel])

    def minutes(self, measure, device=""):
        return {
            record.start + timedelta(minutes=index): value
            for record in self.of(Minutes)
            for index, value in enumerate(getattr(record, measure) or ())
            if value is not None and device in record.device
        }

    @property
    def pulses(self):
        return [
            (record.start + timedelta(milliseconds=offset), bpm)
            for record in self.of(HeartRate)
            for offset, bpm in zip(record.offsets_ms, record.bpm, strict=True)
        ]


def refusal(*paths, **options):
    with pytest.raises(UserError) as caught:
        Read(*paths, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def walk(times_s):
    """Simulated: two steps a second, in g with three decimals."""
    phase = 4 * np.pi * np.asarray(times_s)
    axes = (0.2 * np.sin(phase / 2), -0.98 + 0.4 * np.sin(phase), 0.1 + 0.15 * np.cos(phase))
    return np.round(np.column_stack(axes), 3)


def iso(seconds, timespec="milliseconds"):
    return (START + timedelta(seconds=float(seconds))).isoformat(timespec=timespec).replace("+00:00", "Z")


def raw_csv(stamps, samples, header="time,x,y,z"):
    rows = (f"{stamp},{x:.3f},{y:.3f},{z:.3f}\n" for stamp, (x, y, z) in zip(stamps, samples, strict=True))
    return f"{header}\n{''.join(rows)}"


def walk_csv(seconds, rate_hz=50):
    times = np.arange(seconds * rate_hz) / rate_hz
    return raw_csv(map(iso, times), walk(times))


def cli(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def analyzed(*arguments):
    result = cli("analyze", *arguments, "--json", "--minutes")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)
