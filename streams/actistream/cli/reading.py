"""What the commands that read files share: their options, and progress on standard error."""

import functools
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

import click

from actimodels.placement import Placement
from actistream.cli.options import option
from actistream.readers import ReadOptions, ReadReport, read_records
from actistream.readers.options import (
    DEFAULT_SUBJECT,
    OTHER_PLACEMENT_NAMES,
    Absence,
    DateOrder,
    DecimalMark,
    StepsAre,
    TimeUnit,
    parse_columns,
    parse_pairs,
)
from actistream.readers.progress import with_progress
from actistream.records import CountsScale, Record

_DEFAULTS = ReadOptions()


def _placement(context: click.Context, parameter: click.Parameter, name: str | None) -> str | None:
    return OTHER_PLACEMENT_NAMES.get(name or "", name)


def _start(context: click.Context, parameter: click.Parameter, text: str | None) -> datetime | None:
    try:
        return None if text is None else datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter("write it as 2026-03-02T09:00, with or without an offset") from None


def _where(context: click.Context, parameter: click.Parameter, text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    if (pairs := parse_pairs(text)) is None:
        raise click.BadParameter("write it as COLUMN=VALUE, with commas between several")
    return pairs


def _columns(context: click.Context, parameter: click.Parameter, text: str | None) -> dict[str, str] | None:
    return None if text is None else parse_columns(text)


_OPTIONS = (
    option("--subject", metavar="ID", default=DEFAULT_SUBJECT, help="Whose data these are."),
    option(
        "--placement",
        type=click.Choice([*get_args(Placement), *OTHER_PLACEMENT_NAMES], case_sensitive=False),
        callback=_placement,
        help="Where the device was worn.  [default: as the file says, else wrist]",
    ),
    option(
        "--timezone",
        metavar="ZONE",
        help="The subject's zone, also for times with no offset.  [default: as the file says, else UTC]",
    ),
    option(
        "--unit", metavar="UNIT", help="g, mg, m/s2, or a form such as 8192/g.  [default: told from gravity]"
    ),
    option("--age", type=float, metavar="YEARS", help="For heart-rate zones."),
    option("--resting-hr", type=float, metavar="BPM", help="Resting heart rate.  [default: estimated]"),
    option("--device", metavar="NAME", help="A name for the device; files with one name are one device."),
    option("--person", metavar="ID", help="Whom to read from a file of several people."),
    option("--columns", metavar="ROLE=NAME,...", callback=_columns, help="Columns by name or number from 1."),
    option("--where", metavar="COLUMN=VALUE,...", callback=_where, help="Read only these rows of a table."),
    option("--rate", "rate_hz", type=float, metavar="HZ", help="Sample rate, in place of a time column."),
    option("--epoch", "epoch_s", type=int, metavar="SECONDS", help="Length of a row of steps or counts."),
    option(
        "--counts-scale",
        type=click.Choice(get_args(CountsScale)),
        help="Whose counts these are.  [default: as the file shows, else actigraph]",
    ),
    option("--absent", type=click.Choice(get_args(Absence)), help="What a time with no row of steps means."),
    option(
        "--steps-are",
        type=click.Choice(get_args(StepsAre)),
        help="What a table's steps are.  [default: told from their values]",
    ),
    option(
        "--start", metavar="TIME", callback=_start, help="When a file with no date, or a wrong one, began."
    ),
    option("--time-unit", type=click.Choice(get_args(TimeUnit)), help="Unit of times that are numbers."),
    option("--date-order", type=click.Choice(get_args(DateOrder)), help="How to read 01/02/26."),
    option("--decimal", type=click.Choice(get_args(DecimalMark)), help="The decimal mark."),
    option("--encoding", metavar="NAME", help="Text encoding, such as cp1251."),
    option("--sheet", metavar="NAME", help="The one sheet to read from a workbook."),
    option(
        "--max-expanded-mb",
        type=int,
        default=_DEFAULTS.max_expanded_mb,
        show_default=True,
        help="Refuse an archive that expands to more.",
    ),
    option(
        "--max-expansion",
        type=int,
        default=_DEFAULTS.max_expansion,
        show_default=True,
        help="Refuse an archive that expands past 100 MB and this many times its size.",
    ),
)

files_argument = click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False, path_type=Path)
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options of reading to a command, which gets them as one argument, `options`."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> Any:
        given = {name: arguments.pop(name) for name in ReadOptions.__struct_fields__}
        return command(options=ReadOptions(**given), **arguments)

    decorated: Callable[..., Any] = with_options
    for add_option in reversed(_OPTIONS):
        decorated = add_option(decorated)
    return decorated


def read_with_progress(
    files: Iterable[Path], options: ReadOptions, report: ReadReport | None = None, *, notes: bool = True
) -> Iterator[Record]:
    """`read_records` with a progress bar; afterwards, with `notes`, what was assumed and any warnings."""
    report = ReadReport() if report is None else report
    return with_progress(read_records(files, options, report), report, notes=notes)
