"""From paths to records: folders and archives are opened, and each file goes to its reader."""

import shutil
import tempfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack
from datetime import timedelta
from itertools import groupby
from pathlib import Path

from actistream.errors import UserError
from actistream.readers.detection import find_parts, find_reader, is_workbook
from actistream.readers.machinery import archives
from actistream.readers.machinery.recording import IN_UTC, Reading, Recording
from actistream.readers.machinery.signatures import Reader
from actistream.readers.machinery.sources import NothingToRead, Source, TooLarge
from actistream.readers.options import ReadOptions
from actistream.readers.report import FileReport, ReadReport
from actistream.records import Accel, HeartRate, Minutes, ProfileUpdate, Record

MAX_NESTING = 4
_COMPANIONS = ("metadata.csv", "gravity.csv")
_GZIP = b"\x1f\x8b"


def read_records(
    paths: Iterable[Path | str], options: ReadOptions | None = None, report: ReadReport | None = None
) -> Generator[Record, None, None]:
    """The records of one subject, file by file, in constant memory.

    A zone, age or resting heart rate, from the options or else from a file, comes first as a ProfileUpdate.
    Raises UserError, starting with the path, if a path holds nothing that can be read.
    """
    options = options or ReadOptions()
    report = ReadReport() if report is None else report
    walk = _Walk(Reading(options, report, options.subject))
    with ExitStack() as stack:
        listed = [(Path(path), _list_files(Path(path), stack)) for path in paths]
        report.bytes_total = sum(file.stat().st_size for _, files in listed for file in files)
        for path, files in listed:
            yield from walk.read_path(path, files)
    if report.timezone not in (None, "UTC"):
        report.warnings += [
            f"{file.name}: it was read as UTC, though another file is in {report.timezone}; see --timezone"
            for file in report.files
            if IN_UTC in file.assumed
        ]


def read_source(
    reader: Reader, source: Source, options: ReadOptions, report: ReadReport
) -> Generator[Record, None, None]:
    """The records of one source whose reader is known, such as a table in memory."""
    yield from _Walk(Reading(options, report, options.subject)).run(reader, source)


def _list_files(path: Path, stack: ExitStack) -> list[Path]:
    try:
        if path.is_dir():
            return sorted(file for file in path.rglob("*") if file.is_file())
        if path.is_file():
            return [path]
        # A pipe can be read only once.
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="actistream-"))) / path.name
        with path.open("rb") as pipe, copy.open("wb") as file:
            shutil.copyfileobj(pipe, file)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None
    return [copy]


class _Walk:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._report = reading.report
        self._bytes_before = 0
        self._profile: tuple[object, ...] = (None, None, None)

    def read_path(self, path: Path, files: list[Path]) -> Iterator[Record]:
        sources = []
        for file in files:
            sources.append(Source.on_disk(file, self._reading.options, self._report, self._bytes_before))
            self._bytes_before += file.stat().st_size
        try:
            yield from self._read_members(sources) if path.is_dir() else self._read(sources[0])
        except UserError as error:
            raise UserError(f"{path}: {error}") from None
        self._report.bytes_read = self._bytes_before

    def _read(self, source: Source) -> Iterator[Record]:
        if source.depth > MAX_NESTING:
            raise TooLarge(f"its archives are nested past the limit of {MAX_NESTING} levels")
        try:
            if source.head.startswith(_GZIP):
                yield from self._read(source.gunzipped())
            elif source.head.startswith(archives.SIGNATURE):
                with archives.zip_members(source) as members:
                    yield from (
                        self._read_workbook(source) if is_workbook(members) else self._read_members(members)
                    )
            else:
                yield from self.run(find_reader(source, self._reading.options), source)
        except OSError as error:
            raise UserError(error.strerror or "it is damaged") from None
        except NothingToRead as error:
            if source.damage and min(source.damage) not in str(error):
                raise NothingToRead(f"{min(source.damage)}, and {error}") from None
            raise

    def _read_workbook(self, source: Source) -> Iterator[Record]:
        # Imported here because openpyxl is slow to load.
        from actistream.readers.machinery.tables.workbook import sheets

        files_before = len(self._report.files)
        with sheets(source, self._reading.options.sheet) as members:
            yield from self._read_members(members)
        read = self._report.files[files_before:]
        for notes in read:
            notes.format = f"{notes.format}, in an Excel workbook".removeprefix("a text table, in ")
        if len(read) > 1:
            self._report.warnings.append(
                f"{source.name}: {len(read)} sheets were read as one person's (--sheet)"
            )

    def _read_members(self, members: list[Source]) -> Iterator[Record]:
        """One bad member harms no other. If none can be read, the first fault is the container's."""
        files_before, warnings_before = len(self._report.files), len(self._report.warnings)
        faults, reasons = [], []
        for name, records in self._member_readers(members):
            try:
                yield from records
            except TooLarge:
                raise
            except NothingToRead as error:
                reasons.append(f"{Path(name).name}: {error}")
                self._report.ignored[name] = str(error)
            except UserError as error:
                faults.append(f"{Path(name).name}: {error}")
                self._report.ignored[name] = str(error)
                self._report.warnings.append(f"{name}: not read, or only in part: {error}")
        if len(self._report.files) > files_before:
            return
        del self._report.warnings[warnings_before:]
        if faults:
            raise UserError(faults[0])
        if len(reasons) == 1:
            raise NothingToRead(reasons[0])
        raise NothingToRead("it holds no file of acceleration, steps, counts or heart rate")

    def _member_readers(self, members: list[Source]) -> Iterator[tuple[str, Iterator[Record]]]:
        def folder_of(member: Source) -> str:
            return str(Path(member.name).parent)

        visible = [member for member in members if not member.base_name.startswith((".", "~$"))]
        visible.sort(key=lambda member: (folder_of(member), member.name))
        for _, group in groupby(visible, folder_of):
            siblings = list(group)
            parts = {part.source: part.reader for part in find_parts(siblings)}
            for member in siblings:
                if member in parts:
                    yield member.name, self.run(parts[member], member)
                elif not parts:
                    yield member.name, self._read(member)
                elif member.base_name.endswith(".csv") and member.base_name not in _COMPANIONS:
                    self._report.ignored[member.name] = "the recording that it is part of does not need it"
                member.forget_head()

    def run(self, reader: Reader, source: Source) -> Iterator[Record]:
        recording = Recording(source, self._reading)
        notes = recording.notes
        for record in reader(recording):
            if not isinstance(record, ProfileUpdate):
                if notes.first is None:
                    self._report.files.append(notes)
                    yield from self._profile_update(recording, record)
                _tally(notes, record)
            yield record

        skipped = "; ".join(f"{what}: {count:,}" for what, count in notes.skipped.items())
        if notes.first is None:
            detail = f" (skipped {skipped})" if skipped else ""
            fault = UserError if source.damage or notes.warnings else NothingToRead
            causes = "".join(f"; {cause}" for cause in [*sorted(source.damage), *notes.warnings][:1])
            raise fault(f"it is {notes.format}, but holds no usable data{detail}{causes}")
        for damage in sorted(source.damage):
            recording.warn(f"{damage}; what it holds was read")
        if skipped:
            self._report.warnings.append(f"{notes.name}: skipped {skipped}")

    def _profile_update(self, recording: Recording, first: Accel | HeartRate | Minutes) -> Iterator[Record]:
        timezone, age, resting_hr = recording.notes.timezone, recording.age, recording.options.resting_hr
        if (timezone, age, resting_hr) not in (self._profile, (None, None, None)):
            self._profile = (timezone, age, resting_hr)
            yield ProfileUpdate(
                subject=first.subject, start=first.start, timezone=timezone, age=age, resting_hr=resting_hr
            )


def _tally(notes: FileReport, record: Accel | HeartRate | Minutes) -> None:
    end = record.start + timedelta(seconds=record.duration_s)
    if isinstance(record, Accel):
        notes.samples += record.sample_count
    elif isinstance(record, HeartRate):
        notes.heart_rates += len(record.bpm)
    else:
        series = [values for values in (record.steps, record.counts, record.bpm, record.asleep) if values]
        notes.minutes += sum(minute.count(None) < len(series) for minute in zip(*series, strict=True))
        end += timedelta(minutes=1)
    notes.first = min(notes.first or record.start, record.start)
    notes.last = max(notes.last or end, end)
    if record.device not in notes.devices:
        notes.devices.append(record.device)
