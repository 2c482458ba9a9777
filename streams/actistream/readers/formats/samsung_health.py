"""Samsung Health's download of personal data: a CSV file for each table, with times in UTC."""

import re
import zlib
from collections.abc import Iterator

import numpy as np

from actistream.readers.machinery.account_day import Tracker
from actistream.readers.machinery.export_files import ExportFiles, date_at, groups, read_export
from actistream.readers.machinery.export_tables import ExportTable, offsets_of
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.text import head_text
from actistream.readers.machinery.zones import MINUTE, NO_TIME, Times
from actistream.records import Record

_TABLE = re.compile(r"com\.samsung\.s?health\.((?:[a-z_][a-z0-9_]*\.?)+)")
_PHONE_GROUP, _WEARABLE_GROUP = "360001", "360003"
# The row of a day that stands for all of its devices.
_ALL_SOURCES = -2


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Samsung Health export", "samsung")
    return read_export(recording, _Download.fill)


class _Download:
    def __init__(self, export: ExportFiles) -> None:
        self._export = export
        self._groups: dict[str, str] = {}

    @classmethod
    def fill(cls, export: ExportFiles) -> None:
        tables = export.named(lambda name: not name.endswith((".json", ".jpg", ".png", ".pdf")))
        tables.sort(key=lambda member: "device_profile" not in member.base_name)
        export.read(tables, cls(export)._read)

    def _read(self, part: Recording) -> None:
        readers = {
            "device_profile": self._read_devices,
            "user_profile": self._read_user,
            "tracker.pedometer_step_count": self._read_steps,
            "step_count": self._read_steps,
            "step_daily_trend": self._read_days,
            "tracker.pedometer_day_summary": self._read_days,
            "tracker.heart_rate": self._read_pulses,
            "heart_rate": self._read_pulses,
            "sleep": self._read_sleep,
        }
        # The first line names the table, unless someone has removed it to open the file.
        head = head_text(part.source, part.options.encoding)[:4000]
        for text in (head, part.source.base_name):
            if named := _TABLE.search(text):
                table = re.sub(r"\.(?:csv|start_time)?$", "", named[1])
                if table in readers:
                    return readers[table](part)
        raise NothingToRead("it is from Samsung Health, but not its steps, heart rate or sleep")

    def _read_devices(self, part: Recording) -> None:
        for devices, kinds in ExportTable.having(part, "deviceuuid").chunks("deviceuuid", "device_group"):
            self._groups = dict(list(self._groups.items())[-1000:]) | dict(zip(devices, kinds, strict=True))

    def _read_user(self, part: Recording) -> None:
        table = ExportTable.having(part, "key", "text_value")
        for keys, values in table.chunks("key", "text_value"):
            if "birth_date" in keys:
                self._export.born = date_at(int(table.clock([values[keys.index("birth_date")]]).readings[0]))

    def _tracker(self, uuid: str) -> Tracker:
        checksum = f"{zlib.crc32(uuid.encode()) % 0x10000:04x}"
        device = self._export.recording.device
        if self._groups.get(uuid) == _PHONE_GROUP:
            return Tracker(device(f"phone {checksum}"), "phone")
        if self._groups.get(uuid) == _WEARABLE_GROUP:
            return Tracker(device(f"watch {checksum}"))
        return Tracker(device(checksum), "unknown")

    def _starts(self, table: ExportTable, cells: list[str], offsets: list[str]) -> Times:
        starts = table.clock(cells).utc
        self._export.history.observe(starts, offsets_of(offsets))
        return starts

    def _read_steps(self, part: Recording) -> None:
        table = ExportTable.having(part, "start_time", "count")
        columns = ("start_time", "time_offset", "end_time", "count", "deviceuuid")
        for firsts, offsets, lasts, counts, devices in table.chunks(*columns):
            starts, ends, steps = (
                self._starts(table, firsts, offsets),
                table.clock(lasts).utc,
                table.numbers(counts),
            )
            ends = np.where(ends == NO_TIME, starts + MINUTE, ends)
            for uuid, rows in groups(devices):
                self._export.add_steps(self._tracker(uuid), starts[rows], ends[rows], steps[rows])

    def _read_days(self, part: Recording) -> None:
        table = ExportTable.having(part, "day_time")
        column = "step_count" if "step_count" in table.header else "count"
        for dates, counts, sources in table.chunks("day_time", column, "source_type"):
            midnights, steps = table.clock(dates).readings, table.numbers(counts)
            combined = table.numbers(sources) == _ALL_SOURCES
            tracker = Tracker(self._export.recording.device(), is_merged=True)
            self._export.add_days(tracker, midnights[combined], steps[combined])
            self._export.add_days(tracker._replace(rank=1), midnights[~combined], steps[~combined])

    def _read_pulses(self, part: Recording) -> None:
        table = ExportTable.having(part, "start_time", "heart_rate")
        for firsts, offsets, cells, devices in table.chunks(
            "start_time", "time_offset", "heart_rate", "deviceuuid"
        ):
            times, bpm = self._starts(table, firsts, offsets), table.numbers(cells)
            for uuid, rows in groups(devices):
                self._export.add_pulses(self._tracker(uuid), times[rows], bpm[rows])

    def _read_sleep(self, part: Recording) -> None:
        table = ExportTable.having(part, "start_time", "end_time")
        for firsts, offsets, lasts, devices in table.chunks(
            "start_time", "time_offset", "end_time", "deviceuuid"
        ):
            starts, ends = self._starts(table, firsts, offsets), table.clock(lasts).utc
            for uuid, rows in groups(devices):
                self._export.add_sleep(self._tracker(uuid), starts[rows], ends[rows])
