"""Uploaded files: a reading that changes nothing, and a second that sends the records."""

import datetime as dt
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Annotated

import msgspec
from msgspec import Meta, Struct

from actistream.dashboard.upload_form import mentions_option, option_fields, read_options, with_field_labels
from actistream.errors import RecordError, UserError
from actistream.intake import check_record
from actistream.profile import Profile
from actistream.readers import ReadOptions, ReadReport, read_records
from actistream.records import Accel, ProfileUpdate, Record, from_file
from actistream.runners.ingest import Unavailable
from actistream.web.service import Service

__all__ = ["Outcome", "UploadSettings", "option_fields", "read_options", "safe_name", "take_files"]

# Small, so that live data does not wait long behind an upload.
_BATCH_SECONDS = {"raw": 3600, "minutes": 7 * 86_400}
_BATCH_RECORDS = 200


class UploadSettings(Struct, frozen=True):
    max_upload_mb: Annotated[int, Meta(ge=1)] = 2000


@dataclass
class Outcome:
    """`refused` counts records by the reason that the service will not, or did not, take them."""

    report: ReadReport = field(default_factory=ReadReport)
    refused: Counter[str] = field(default_factory=Counter)
    accepted: int = 0
    added: bool = False
    problem: str | None = None
    folder: str = ""

    @property
    def asks_for_option(self) -> bool:
        return any(mentions_option(text) for text in (self.problem or "", *self.report.warnings))

    def last_day(self, zone: dt.tzinfo) -> dt.date:
        end = max(file.last for file in self.report.files if file.last)
        return (end - dt.timedelta(seconds=1)).astimezone(zone).date()

    def in_words(self, text: str) -> str:
        """A reader's message, without the temporary folder and with options called as the form calls them."""
        if self.folder:
            text = re.sub(rf"{re.escape(self.folder)}(: |[/\\])?", "", text)
        return with_field_labels(text)


def take_files(
    service: Service,
    files: Sequence[tuple[str, IO[bytes]]],
    options: ReadOptions,
    profile: Profile,
    *,
    add: bool,
) -> Outcome:
    """Data cannot be taken back, so nothing is sent until the files have been read to their end."""
    with _saved(files) as (folder, path):
        outcome = Outcome(folder=str(folder))
        try:
            _check(service, read_records([path], options, outcome.report), outcome)
            if add and outcome.accepted:
                outcome.refused, outcome.accepted, outcome.added = Counter(), 0, True
                _send(service, _keeping(profile, map(from_file, read_records([path], options))), outcome)
        except UserError as error:
            outcome.problem = str(error)
        except Unavailable as error:
            outcome.problem = f"{error}. Add the files again in a moment; nothing is counted twice"
    return outcome


@contextmanager
def _saved(files: Sequence[tuple[str, IO[bytes]]]) -> Iterator[tuple[Path, Path]]:
    """A temporary folder, and what to read. Several files are read as a folder: they may belong together."""
    with tempfile.TemporaryDirectory(prefix="actistream-upload-") as name:
        folder = Path(name)
        for number, (given_name, content) in enumerate(files):
            path = folder / safe_name(given_name)
            if path.exists():
                path = folder / f"{number}" / path.name
            try:
                path.parent.mkdir(exist_ok=True)
                with path.open("xb") as file:
                    shutil.copyfileobj(content, file)
            except OSError as error:
                raise UserError(f"the service cannot hold {path.name} to read it: {error.strerror}") from None
        yield folder, path if len(files) == 1 else folder


def safe_name(given: str) -> str:
    """Some formats take a date from the name, so as much of it is kept as is safe.

    >>> safe_name("../steps-2026-03-02.json"), safe_name("..")
    ('steps-2026-03-02.json', 'file')
    """
    name = re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", given)[-1])
    return name.encode()[-200:].decode(errors="ignore").strip(". ") or "file"


def _check(service: Service, records: Iterable[Record], outcome: Outcome) -> None:
    for record in records:
        if service.stopping.is_set():
            raise Unavailable("the service is stopping")
        if isinstance(record, ProfileUpdate):
            continue
        try:
            check_record(record, service.limits, service.clock())
        except RecordError as error:
            outcome.refused[str(error)] += 1
        else:
            outcome.accepted += 1


def _keeping(profile: Profile, records: Iterable[Record]) -> Iterator[Record]:
    """A file may fill in a profile, but does not overrule what the care team has entered."""
    entered = {name: None for name in ("timezone", "age", "resting_hr") if getattr(profile, name) is not None}
    for record in records:
        yield msgspec.structs.replace(record, **entered) if isinstance(record, ProfileUpdate) else record


def _send(service: Service, records: Iterable[Record], outcome: Outcome) -> None:
    for batch in _batches(records):
        reasons = service.take(batch)
        outcome.refused.update(reasons.values())
        outcome.accepted += len(batch) - len(reasons)


def _batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    batch: list[Record] = []
    fullness = 0.0
    for record in records:
        batch.append(record)
        if not isinstance(record, ProfileUpdate):
            fullness += record.duration_s / _BATCH_SECONDS["raw" if isinstance(record, Accel) else "minutes"]
        if fullness >= 1 or len(batch) >= _BATCH_RECORDS:
            yield batch
            batch, fullness = [], 0.0
    if batch:
        yield batch
