"""`actistream inspect`: what files hold, and what is assumed in reading them."""

from collections.abc import Iterator
from pathlib import Path

import click
import msgspec

from actistream.cli.reading import files_argument, read_with_progress, reading_options
from actistream.readers import FileReport, ReadOptions, ReadReport


@click.command("inspect")
@files_argument
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@reading_options
def command(files: tuple[Path, ...], as_json: bool, options: ReadOptions) -> None:
    """Read files to their end, and say what was recognised, assumed and skipped."""
    report = ReadReport()
    for _ in read_with_progress(files, options, report, notes=False):
        pass
    if as_json:
        summary = {"files": report.files, "ignored": report.ignored, "age": report.age}
        click.echo(msgspec.json.format(msgspec.json.encode(summary)))
        return
    for file in report.files:
        click.echo(file.name)
        for label, text in _lines(file):
            if text:
                click.echo(f"  {label:<11}{text}")
    if report.age is not None:
        click.echo(f"Stated age: {report.age:g}")
    for name, reason in report.ignored.items():
        click.echo(f"Not read: {name}: {reason}")


def _lines(file: FileReport) -> Iterator[tuple[str, str | None]]:
    amounts = {"samples": file.samples, "heart rates": file.heart_rates, "minutes": file.minutes}
    amounts["daily totals"] = file.days
    yield "Format", file.format
    yield "Holds", ", ".join(f"{count:,} {what}" for what, count in amounts.items() if count)
    yield "Time", f"{file.first:%Y-%m-%d %H:%M:%S%z} to {file.last:%Y-%m-%d %H:%M:%S%z}"
    yield "Rate", None if file.rate_hz is None else f"{file.rate_hz:.5g} Hz"
    yield "Unit", file.unit
    yield "Columns", ", ".join(f"{role} = {name!r}" for role, name in file.columns.items())
    yield "Device", ", ".join(file.devices)
    yield "Placement", file.placement
    yield "Zone", file.timezone
    for assumption in file.assumed:
        yield "Assumed", assumption
    for what, count in file.skipped.items():
        yield "Skipped", f"{what}: {count:,}"
    for warning in file.warnings:
        yield "Warning", warning
