"""`actistream trial`: what a nudge does, from the store's log or from a table."""

import gzip
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from actistream.cli.operating import open_store, printable
from actistream.cli.options import Command, store_options
from actistream.errors import UserError
from actistream.store.database import Database
from actistream.store.reach import EVERYONE

if TYPE_CHECKING:
    from actistream.trials.points import Points
    from actistream.trials.report import Report, Term

_COLUMNS = {
    "subject": "The column of people's ids.",
    "available": "The column that is 1 where a nudge could be sent, or 1 for every row.",
    "probability": "The column of the chance of a nudge, or one number for every row.",
    "sent": "The column that is 1 where a nudge was sent.",
    "outcome": "The column of outcomes. For the store, `break` (the default) or `steps`.",
}


def _column_options(command: Command) -> Command:
    for name, text in reversed(_COLUMNS.items()):
        command = click.option(f"--{name}", metavar="NAME", help=text)(command)
    return command


@click.command("trial")
@click.argument("table", metavar="[TABLE.csv]", required=False, type=click.Path(path_type=Path))
@click.option(
    "--control",
    "--controls",
    "controls",
    metavar="NAME",
    multiple=True,
    help="Adjust for this, which was known before the draw. Repeat it, or use commas.",
)
@click.option(
    "--moderator",
    "--moderators",
    "moderators",
    metavar="NAME",
    multiple=True,
    help="Also estimate how the effect changes with this.",
)
@_column_options
@click.option(
    "--reference",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="PROBABILITY",
    help="Centre the action on this.  [default: the mean probability]",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the words.")
@click.option(
    "--export",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write the store's log to this new .csv, .csv.gz or .parquet file.",
)
@store_options
def command(
    table: Path | None,
    controls: tuple[str, ...],
    moderators: tuple[str, ...],
    reference: float | None,
    as_json: bool,
    export: Path | None,
    data_dir: Path,
    database: str | None,
    **columns: str | None,
) -> None:
    """Estimate the effect of sending a nudge, by weighted and centred least squares.

    TABLE.csv, which may be gzipped, has a row for each decision point, and the columns subject, available,
    probability, sent and outcome. Without it, the store's log is used, whose controls and moderators are day,
    hour, weekend, limit_minutes, sat_minutes, steps_before and nudges_today.
    """
    from actistream.trials.report import build_report
    from actistream.trials.table import Names, read_table

    named = {role: name for role, name in columns.items() if name is not None}
    variables = _listed(controls), _listed(moderators)
    if table is None:
        with open_store(data_dir, database) as store:
            points = _from_store(store, named, *variables)
            if export is not None:
                _export(store, export)
    elif export is not None:
        raise UserError("--export writes the store's log, so it takes no table")
    else:
        points = read_table(table, Names(**named), *variables)

    report = build_report(points, reference)
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(report)))
    else:
        click.echo("\n".join(map(printable, _lines(report))))


def _listed(options: tuple[str, ...]) -> list[str]:
    names = (name.strip() for option in options for name in option.split(","))
    return list(dict.fromkeys(filter(None, names)))


def _from_store(
    store: Database, named: dict[str, str], controls: list[str], moderators: list[str]
) -> "Points":
    from actistream.trials.log import read_points

    outcome = named.get("outcome", "break")
    if others := sorted(named.keys() - {"outcome"}):
        raise UserError(f"--{others[0]} names a column of a table, and no table was given")
    if outcome not in ("break", "steps"):
        raise UserError("for the store, --outcome is break or steps")
    with store.read() as connection:
        points = read_points(
            connection, EVERYONE, "steps" if outcome == "steps" else "break", controls, moderators
        )
    if not points.unavailable and not len(points.subject):
        click.echo("The store has no decision points. ACTISTREAM_NUDGE_POLICY starts a trial.", err=True)
    return points


def _export(store: Database, path: Path) -> None:
    from actistream.trials.export import export_log

    if not path.name.lower().endswith((".csv", ".csv.gz", ".parquet")):
        raise UserError("--export takes a name that ends in .csv, .csv.gz or .parquet")
    ending = path.suffix.lower()
    try:
        path.touch(mode=0o600, exist_ok=False)
        try:
            with gzip.open(path, "wb") if ending == ".gz" else path.open("wb") as target:
                export_log(store, EVERYONE, "parquet" if ending == ".parquet" else "csv", target)  # type: ignore[arg-type]
        except BaseException:
            # Half a log would pass for a whole one.
            path.unlink()
            raise
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None
    click.echo(f"Wrote {path}", err=True)


def _lines(report: "Report") -> list[str]:
    from actistream.trials import wording

    lines = [
        f"{wording.verdict(report)}.",
        wording.finding(report),
        *wording.cautions(report),
        "",
        f"People: {report.people:,}. Decision points: {report.sent.points:,} with a nudge, "
        f"{report.not_sent.points:,} without, {report.unavailable:,} unavailable.",
    ]
    if report.effect is None:
        return lines
    lines.append(
        f"Effect {report.effect:.4g}, standard error {report.se:.3g}, p = {report.p:.2g}, "
        f"{report.degrees_of_freedom} degrees of freedom."
    )
    if len(report.controls) > 1:
        lines += ["", "Controls:", *map(_term_line, report.controls)]
    if report.moderators:
        heading = "The effect where every moderator is 0, and its change for each unit of one:"
        lines += ["", heading, *map(_term_line, report.moderators)]
    if report.moderators_reason:
        lines += ["", f"No estimate for the moderators: {report.moderators_reason}."]
    return [*lines, "", wording.LIMITS]


def _term_line(term: "Term") -> str:
    low, high = term.interval
    return f"  {term.name:<24} {term.estimate:>10.4g}  ({low:.4g} to {high:.4g}), p = {term.p:.2g}"
