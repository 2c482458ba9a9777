"""`actistream resend`."""

from collections import Counter
from pathlib import Path

import click

from actistream.cli.operating import kafka_settings, open_store, printable, timeout_option
from actistream.cli.options import kafka_option, store_options
from actistream.errors import UserError

_REASONS_SHOWN = 5


@click.command("resend")
@click.option("--subject", metavar="ID", help="Only this subject's records.")
@click.option("--source", help="Only those refused there, such as http, accel or epochs.")
@click.option("--reason", metavar="TEXT", help="Only those whose reason contains this text.")
@store_options
@kafka_option
@timeout_option
def command(
    subject: str | None,
    source: str | None,
    reason: str | None,
    data_dir: Path,
    database: str | None,
    kafka: str | None,
    timeout_s: int,
) -> None:
    """Send rejected records through the pipeline again, and remove those that are now taken.

    Run it with the service's ACTISTREAM_* settings. Exits with 1 if any record is refused again.
    """
    from actistream.operations.resending import Resending
    from actistream.store.rejections import Selection

    with open_store(data_dir, database) as store:
        resending = Resending(store, kafka_settings(kafka), timeout_s)
        outcomes = Counter(resending.run(Selection(subject, source, reason)))
    taken = outcomes.pop(None, 0)
    click.echo(f"{taken:,} taken, {outcomes.total():,} refused again")
    for why, count in outcomes.most_common(_REASONS_SHOWN):
        click.echo(printable(f"{count:>8,}  {why}"))
    if outcomes:
        raise UserError("the records that were refused again are kept; `actistream status` lists them")
