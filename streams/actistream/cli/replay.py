"""`actistream replay`: send files to a running service."""

from pathlib import Path
from typing import get_args

import click
from click.core import ParameterSource

from actistream.cli.options import chosen_url, kafka_option, option
from actistream.cli.reading import files_argument, read_with_progress, reading_options
from actistream.errors import UserError
from actistream.readers import ReadOptions
from actistream.readers.playback import Shift, play
from actistream.sending import open_sender


@click.command("replay")
@files_argument
@option("--url", metavar="URL", help="The service's address, such as http://localhost:8000.")
@option("--key", metavar="KEY", help="A key that may ingest.")
@kafka_option
@option(
    "--speed",
    type=click.FloatRange(0, 1e9),
    metavar="N",
    help="Play N times faster than it was recorded.  [default, or 0: as fast as possible]",
)
@option(
    "--shift",
    type=click.Choice(get_args(Shift)),
    help="Move the recording to the present, so that it can nudge.",
)
@reading_options
def command(
    files: tuple[Path, ...],
    url: str | None,
    key: str | None,
    kafka: str | None,
    speed: float | None,
    shift: Shift | None,
    options: ReadOptions,
) -> None:
    """Send files to a running service, through its gateway (--url, --key) or to Kafka (--kafka).

    Sending a file twice changes nothing, so a replay that was interrupted can simply be run again.
    """
    source_of = click.get_current_context().get_parameter_source
    if source_of("subject") is ParameterSource.DEFAULT:
        raise click.UsageError("say whose data these are with --subject")
    if kafka and source_of("kafka") is source_of("url") is ParameterSource.COMMANDLINE:
        raise click.UsageError("give --url or --kafka, not both")
    if shift == "start-now":
        speed = speed or 1
        if speed > 1:
            raise click.UsageError("--shift start-now with a --speed above 1 would run into the future")

    with open_sender(url=chosen_url(url, kafka), key=key, kafka=kafka) as sender:
        records = read_with_progress(files, options)
        for batch in play(records, speed or None, shift) if speed or shift else [records]:
            sender.send(batch)
    click.echo(f"Sent {sender.accepted:,} record{'' if sender.accepted == 1 else 's'} for {options.subject}.")
    if sender.refused:
        reason, _ = sender.refused.most_common(1)[0]
        raise UserError(f"refused {sender.refused.total():,}, most often because {reason}")
