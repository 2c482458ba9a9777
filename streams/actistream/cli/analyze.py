"""`actistream analyze`: results from files, with no service running."""

import sys
from pathlib import Path
from typing import get_args

import click
import msgspec

from actimodels.daily.cut_points import CutPointName
from actistream.analysis import analyze
from actistream.cli.options import option
from actistream.cli.reading import files_argument, reading_options
from actistream.readers import ReadOptions


@click.command()
@files_argument
@option("--json", "as_json", is_flag=True, help="Print every result as JSON in place of the tables.")
@option("--minutes", is_flag=True, help="Add every minute.")
@option(
    "--html",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Also write the patient view, as one file.",
)
@option(
    "--csv",
    metavar="FOLDER",
    type=click.Path(file_okay=False, path_type=Path),
    help="Also write each table as a CSV file in this folder.",
)
@option("--assume-worn", is_flag=True, help="Treat every minute present as worn and awake.")
@option("--max-hr", type=float, metavar="BPM", help="Maximum heart rate.  [default: 220 - age]")
@option("--sleep-start", metavar="HH:MM", help="When the usual hours of sleep begin.  [default: learned]")
@option("--sleep-end", metavar="HH:MM", help="When they end.")
@option("--cut-points", type=click.Choice(get_args(CutPointName)), help="[default: by placement]")
@option("--step-goal", type=int, metavar="STEPS", help="The patient's goal for a day.")
@option("--weekly-mvpa-goal", type=int, metavar="MINUTES", help="The patient's goal for a week.")
@option(
    "--alert",
    "alerts",
    multiple=True,
    metavar="NAME=VALUE",
    help="A threshold of the patient's own, such as step_floor=2000. May be repeated.",
)
@reading_options
def command(
    files: tuple[Path, ...],
    as_json: bool,
    minutes: bool,
    html: Path | None,
    assume_worn: bool,
    max_hr: float | None,
    cut_points: CutPointName | None,
    options: ReadOptions,
    csv: Path | None = None,
    step_goal: int | None = None,
    weekly_mvpa_goal: int | None = None,
    alerts: tuple[str, ...] = (),
    sleep_start: str | None = None,
    sleep_end: str | None = None,
) -> None:
    """Compute one person's days, weeks, bouts, trends and alerts from files.

    The alerts are those that would have fired had the data arrived live.
    """
    results = analyze(
        files,
        progress=True,
        html=html,
        csv=csv,
        minutes=minutes,
        assume_worn=assume_worn,
        max_hr=max_hr,
        sleep_start=sleep_start,
        sleep_end=sleep_end,
        cut_points=cut_points,
        step_goal=step_goal,
        weekly_mvpa_goal=weekly_mvpa_goal,
        alerts=alerts,
        **msgspec.structs.asdict(options),
    )
    for written in filter(None, (html, csv)):
        click.echo(f"Wrote {written}", err=True)
    if as_json:
        sys.stdout.buffer.write(f"{results.to_json(minutes=minutes)}\n".encode())
    else:
        from actistream.cli.analysis_tables import print_tables

        print_tables(results.analysis, minutes)
