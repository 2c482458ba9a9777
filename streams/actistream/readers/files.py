"""From paths to records: folders and archives are opened, and each file goes to its reader."""

import shutil
import tempfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from pathlib import Path

from actistream.errors import UserError
from actistream.readers.detection import (
    find_exports,
    find_format,
    find_parts,
    is_told_as_table,
    is_workbook,
    reader_of,
)
from actistream.readers.machinery import archives
from actistream.readers.machinery.plausibility import check_whole, checked
from actistream.readers.machinery.recording import IN_UTC, Reading, Recording
from actistream.readers.machinery.signatures import Export, Reader
from actistream.readers.machinery.sources import GZIP_SIGNATURE, Gathered, NothingToRead, Source, TooLarge
from actistream.readers.options import ReadOptions
from actistream.readers.report import FileReport, ReadReport
from actistream.records import (
    Accel,
    DailyTotals,
    HeartRate,
    ProfileUpdate,
    Record,
    Reported,
    Totals,
    end_s_of,
    from_file,
)

MAX_NESTING = 4
_COMPANIONS = ("metadata.csv", "gravity.csv")


def read_records(
    paths: Iterable[Path | str], options: ReadOptions | None = None, report: ReadReport | None = None
) -> Generator[Record, None, None]:
    """The records of one subject, file by file and then export by export, in constant memory.

    A zone, age or resting heart rate, from the options or else from a file, comes first as a ProfileUpdate.
    Raises UserError, starting with the path, if a path holds nothing that can be read.
    """
    options = options or ReadOptions()
    report = ReadReport() if report is None else report
    reading = Reading(options, report, options.subject)
    walk = _Walk(reading)
    with walk.opened as stack:
        listed = [(Path(path), _list_files(Path(path), stack)) for path in paths]
        report.bytes_total = sum(file.stat().st_size for _, files in listed for file in files)
        yield from walk.read_paths(listed)
    check_whole(reading)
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
    reading = Reading(options, report, options.subject)
    yield from _Walk(reading).run(reader, source)
    check_whole(reading)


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
    """Reads each file as it meets it, but keeps those of an account export until it has met them all."""

    def __init__(self, reading: Reading) -> None:
        self.opened = ExitStack()
        self._reading = reading
        self._report = reading.report
        self._profile: tuple[object, ...] = (None, None, None)
        self._kept: list[tuple[Export, Source]] = []

    def read_paths(self, listed: list[tuple[Path, list[Path]]]) -> Iterator[Record]:
        options = self._reading.options
        sources: list[list[Source]] = []
        ends = [0]
        for _, files in listed:
            sources.append([])
            ends.append(ends[-1])
            for file in files:
                sources[-1].append(Source.on_disk(file, options, self._report, ends[-1]))
                ends[-1] += file.stat().st_size
        lone = [own[0] for (path, _), own in zip(listed, sources, strict=True) if not path.is_dir()]
        exports = {} if is_told_as_table(options) else find_exports(lone)

        # For each export, a path that holds nothing else, and so fails if the export does.
        needed: dict[Export, Path] = {}
        for (path, _), own, end in zip(listed, sources, ends[1:], strict=True):
            files_before, kept_before = len(self._report.files), len(self._kept)
            try:
                if path.is_dir():
                    yield from self._read_members(own)
                elif own[0] in exports:
                    self._kept.append((exports[own[0]], own[0]))
                else:
                    yield from self._read(own[0])
            except UserError as error:
                raise UserError(f"{path}: {error}") from None
            if len(self._report.files) == files_before:
                needed = {export: path for export, _ in self._kept[kept_before:]} | needed
            if not self._kept:
                self._report.bytes_read = end
        yield from self._read_exports(needed)
        self._report.bytes_read = ends[-1]

    def _read_exports(self, needed: dict[Export, Path]) -> Iterator[Record]:
        files_before = len(self._report.files)
        faults = []
        for export in dict.fromkeys(export for export, _ in self._kept):
            members = [member for own, member in self._kept if own == export]
            names = [member.name for member in members]
            name = _common_name(names) or f"{names[0]} and {len(names) - 1:,} more"
            try:
                yield from self.run(reader_of(export), Gathered(name, members))
            except TooLarge as error:
                raise UserError(f"{needed.get(export, name)}: {error}") from None
            except UserError as error:
                self._report.ignored[name] = str(error)
                if export in needed:
                    faults.append(f"{needed[export]}: {error}")
                if not isinstance(error, NothingToRead):
                    self._report.warnings.append(f"{name}: not read: {error}")
        if faults and len(self._report.files) == files_before:
            raise UserError(faults[0])

    def _read(self, source: Source) -> Iterator[Record]:
        if source.depth > MAX_NESTING:
            raise TooLarge(f"its archives are nested past the limit of {MAX_NESTING} levels")
        try:
            if source.head.startswith(GZIP_SIGNATURE):
                yield from self._read(source.gunzipped())
            elif source.head.startswith(archives.SIGNATURE):
                yield from self._read_zip(source)
            elif isinstance(signature := find_format(source, self._reading.options), Export):
                self._kept.append((signature, source))
                source.forget_head()
            else:
                yield from self.run(reader_of(signature), source)
        except OSError as error:
            raise UserError(error.strerror or "it is damaged") from None
        except NothingToRead as error:
            if source.damage and min(source.damage) not in str(error):
                raise NothingToRead(f"{min(source.damage)}, and {error}") from None
            raise

    def _read_zip(self, source: Source) -> Iterator[Record]:
        with ExitStack() as stack:
            members = stack.enter_context(archives.zip_members(source))
            if is_workbook(members):
                yield from self._read_workbook(source, stack)
            else:
                yield from self._read_within(members, stack)

    def _read_within(self, members: list[Source], stack: ExitStack) -> Iterator[Record]:
        """What `stack` holds open stays open if an export needs any of the members."""
        kept_before = len(self._kept)
        yield from self._read_members(members)
        if len(self._kept) > kept_before:
            self.opened.push(stack.pop_all())

    def _read_workbook(self, source: Source, stack: ExitStack) -> Iterator[Record]:
        # Imported here because openpyxl is slow to load.
        from actistream.readers.machinery.tables.workbook import sheets

        files_before = len(self._report.files)
        yield from self._read_within(stack.enter_context(sheets(source, self._reading.options.sheet)), stack)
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
        kept_before = len(self._kept)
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
        if len(self._report.files) > files_before or len(self._kept) > kept_before:
            return
        del self._report.warnings[warnings_before:]
        if faults:
            raise UserError(faults[0])
        if len(reasons) == 1:
            raise NothingToRead(reasons[0])
        raise NothingToRead("it holds no file of acceleration, steps, counts or heart rate")

    def _member_readers(self, members: list[Source]) -> Iterator[tuple[str, Iterator[Record]]]:
        visible = [member for member in members if not member.base_name.startswith((".", "~$"))]
        exports = find_exports(visible)
        folders: dict[Path, list[Source]] = {}
        below: dict[Path, dict[str, Source]] = {}
        for member in sorted(visible, key=lambda member: (str(Path(member.name).parent), member.name)):
            if member in exports:
                self._kept.append((exports[member], member))
                continue
            folder = Path(member.name).parent
            folders.setdefault(folder, []).append(member)
            below.setdefault(folder.parent, {})[f"{folder.name.lower()}/{member.base_name}"] = member

        bundles: set[Path] = set()
        for folder, siblings in folders.items():
            if folder.name.lower() == "meta" and folder.parent in bundles:
                continue
            parts = {part.source: part.reader for part in find_parts(siblings, below.get(folder))}
            if parts:
                bundles.add(folder)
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
        for record in checked(recording, reader(recording)):
            if isinstance(record, ProfileUpdate):
                if (record.timezone, record.age, record.resting_hr) == _profile_of(recording):
                    self._profile = _profile_of(recording)
            else:
                if notes.first is None:
                    self._report.files.append(notes)
                    yield from self._profile_update(recording, record)
                _tally(notes, record)
            yield record if recording.is_verbatim else from_file(record)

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

    def _profile_update(self, recording: Recording, first: Accel | HeartRate | Reported) -> Iterator[Record]:
        timezone, age, resting_hr = _profile_of(recording)
        if (timezone, age, resting_hr) not in (self._profile, (None, None, None)):
            self._profile = (timezone, age, resting_hr)
            yield ProfileUpdate(
                subject=first.subject, start=first.start, timezone=timezone, age=age, resting_hr=resting_hr
            )


def _profile_of(recording: Recording) -> tuple[str | None, float | None, float | None]:
    return recording.notes.timezone, recording.age, recording.options.resting_hr


def _common_name(names: list[str]) -> str:
    """The file, folder or zip that holds them all; nothing if they were given apart."""
    levels = zip(*(name.split("/") for name in names), strict=False)
    return "/".join(level[0] for level in takewhile(lambda level: len(set(level)) == 1, levels))


def _tally(notes: FileReport, record: Accel | HeartRate | Reported) -> None:
    end = record.start + timedelta(seconds=record.duration_s)
    if isinstance(record, Accel):
        notes.samples += record.sample_count
    elif isinstance(record, HeartRate):
        notes.heart_rates += len(record.bpm)
    elif isinstance(record, DailyTotals):
        notes.days += len(record.steps) - record.steps.count(None)
        end += timedelta(days=1)
    elif isinstance(record, Totals):
        notes.minutes += round(sum(stop - first for first, stop in record.intervals()) / 60)
        end = datetime.fromtimestamp(end_s_of(record), UTC)
    else:
        series = [values for values in (record.steps, record.counts, record.bpm, record.asleep) if values]
        notes.minutes += sum(minute.count(None) < len(series) for minute in zip(*series, strict=True))
        end += timedelta(minutes=1)
    notes.first = min(notes.first or record.start, record.start)
    notes.last = max(notes.last or end, end)
    if record.device not in notes.devices:
        notes.devices.append(record.device)
