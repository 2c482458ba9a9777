"""Reading ahead of the caller, and telling the user how it goes."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import click

from actistream.readers.report import ReadReport
from actistream.records import Record

_RECORDS_AHEAD = 4


def with_progress(
    records: Generator[Record, None, None], report: ReadReport, *, notes: bool = True
) -> Iterator[Record]:
    """Show a progress bar on standard error; afterwards, with `notes`, what was assumed and any warnings."""
    with _progress_bar(report) as refresh:
        for record in read_ahead(records):
            refresh()
            yield record
    if notes:
        for assumption in dict.fromkeys(text for file in report.files for text in file.assumed):
            click.echo(f"Assumed: {assumption}", err=True)
        for warning in report.warnings:
            click.echo(f"Warning: {warning}", err=True)
        if report.ignored:
            click.echo(f"Files not read: {len(report.ignored):,} (actistream inspect says why)", err=True)


def read_ahead(records: Generator[Record, None, None]) -> Iterator[Record]:
    """Read on another thread while the caller computes or sends; both mostly run outside the GIL."""
    with ThreadPoolExecutor(1) as reader:
        ahead = deque(reader.submit(next, records, None) for _ in range(_RECORDS_AHEAD))
        try:
            while (record := ahead.popleft().result()) is not None:
                ahead.append(reader.submit(next, records, None))
                yield record
        finally:
            for future in ahead:
                future.cancel()
            reader.submit(records.close)


@contextmanager
def _progress_bar(report: ReadReport) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    columns = ("Reading", BarColumn(), DownloadColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("", total=None)
        yield lambda: progress.update(task, completed=report.bytes_read, total=report.bytes_total)
