"""`actistream prune`."""

import time
from pathlib import Path

import click

from actistream.cli.operating import confirm, describe_rows, open_store, yes_option
from actistream.cli.options import Command, option, store_options
from actistream.settings import load

_PERIODS = {
    "minutes": "Keep minutes this long. Older days stay, but can no longer be revised.",
    "results": "Keep days, bouts, weeks and trends this long.",
    "alerts": "Keep alerts and a trial's log this long, and alerts of a decline as long as its days.",
    "rejected": "Keep rejected records this long.",
    "audit": "Keep the audit log this long.",
    "deliveries": "Give up webhook deliveries that have waited this long.",
}


def _period_options(command: Command) -> Command:
    for name, text in reversed(_PERIODS.items()):
        # Today's minutes are needed for today's results, and today's nudges for the daily cap.
        days = click.IntRange(0 if name in ("rejected", "audit", "deliveries") else 1, 36_500)
        command = option(f"--keep-{name}-days", name, type=days, metavar="DAYS", help=text)(command)
    return command


@click.command("prune")
@_period_options
@click.option("--dry-run", is_flag=True, help="Only say what would be deleted.")
@yes_option
@store_options
def command(dry_run: bool, yes: bool, data_dir: Path, database: str | None, **periods: int | None) -> None:
    """Delete data past its retention period. What has no period is kept for ever."""
    if all(days is None for days in periods.values()):
        raise click.UsageError("give at least one period, such as --keep-minutes-days 365")
    from actistream.behaviour.settings import BehaviourSettings
    from actistream.operations.retention import Pruning, Retention

    retention = Retention(**periods)
    with open_store(data_dir, database) as store:
        pruning = Pruning(store, retention, load(BehaviourSettings), time.time())
        if dry_run:
            click.echo(f"Would delete {describe_rows(pruning.count())}")
            return
        if not yes and (expired := pruning.count()):
            confirm(f"Delete {describe_rows(expired)} for good?")
        click.echo(f"Deleted {describe_rows(pruning.delete())}")
