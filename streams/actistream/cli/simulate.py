"""`actistream simulate`: send the simulated fleet to a running service."""

import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import chain

import click

from actistream.cli.options import chosen_url, kafka_option, option
from actistream.errors import UserError
from actistream.records import Record
from actistream.sending import Sender, open_sender
from actistream.simulation.fleet import SimulatedPatient, fleet

PACKET = timedelta(seconds=2)
# After a pause, catch up in steps, so that a large fleet's backlog is never in memory at once.
LONGEST_STEP = timedelta(seconds=20)


@click.command("simulate")
@option("--url", help="Address of `actistream serve`.")
@option("--key", help="An ingest key that is bound to no subject.")
@kafka_option
@option(
    "--patients", type=click.IntRange(1, 10_000), default=12, show_default=True, help="Size of the fleet."
)
@option("--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Of the random numbers.")
@option("--skip-history", is_flag=True, help="Send only profiles and live data.")
@option("--live-seconds", type=click.IntRange(min=0), help="Stop after this long.  [default: until Ctrl-C]")
def command(
    url: str | None,
    key: str | None,
    kafka: str | None,
    patients: int,
    seed: int,
    skip_history: bool,
    live_seconds: int | None,
) -> None:
    """Send simulated patients to a running service: profiles, months of minutes, then live raw data.

    The subjects are sim-01, sim-02 and so on, and are marked as simulated.
    """
    with open_sender(url=chosen_url(url, kafka), key=key, kafka=kafka) as sender:
        now = datetime.now(UTC)
        simulated = fleet(now, patients, seed)
        _send(sender, [patient.profile_update() for patient in simulated])
        if not skip_history:
            for patient in simulated:
                _send(sender, patient.history(now))
                click.echo(f"Sent the history of {patient.subject}, {patient.story.label}.", err=True)

        if live_seconds != 0:
            click.echo(f"Sending live data of {patients} simulated patients. Ctrl-C stops.", err=True)
        end = None if live_seconds is None else now + timedelta(seconds=live_seconds)
        with suppress(KeyboardInterrupt):
            _stream(sender, simulated, now, end)
        click.echo(f"{sender.accepted:,} records were accepted.", err=True)


def _stream(sender: Sender, simulated: list[SimulatedPatient], start: datetime, end: datetime | None) -> None:
    while end is None or start < end:
        stop = min(max(datetime.now(UTC), start + PACKET), start + LONGEST_STEP)
        stop = stop if end is None else min(stop, end)
        time.sleep(max((stop - datetime.now(UTC)).total_seconds(), 0))
        _send(sender, chain.from_iterable(patient.live(start, stop) for patient in simulated))
        start = stop


def _send(sender: Sender, records: Iterable[Record]) -> None:
    """The simulated records are sound, so a refusal has a cause that would refuse the rest too."""
    sender.send(records)
    if sender.refused:
        [(reason, count)] = sender.refused.most_common(1)
        raise UserError(f"{count:,} records were refused: {reason}")
