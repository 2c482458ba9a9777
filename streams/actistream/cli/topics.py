"""`actistream topics`."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING

import click

from actistream.cli.operating import kafka_settings
from actistream.cli.options import kafka_option

if TYPE_CHECKING:
    from actistream.broker.settings import KafkaSettings


@click.group("topics")
def command() -> None:
    """Add partitions to Kafka's topics, or read their records again."""


@command.command()
@click.argument("partitions", type=click.IntRange(1, 10_000))
@kafka_option
def grow(partitions: int, kafka: str | None) -> None:
    """Raise the topics to PARTITIONS, and move each subject's signal state along.

    First stop the gateways and other producers, let the workers finish, and stop them too.
    """
    from actistream.operations.topics import grow_topics

    growth = grow_topics(_required(kafka), partitions)
    click.echo(f"The topics have {partitions} partitions, and {growth.moved_states:,} subjects' states moved")
    if growth.late_records:
        click.echo(
            f"{growth.late_records:,} records were sent meanwhile. None is lost, but filters may restart.",
            err=True,
        )


@command.command()
@click.option(
    "--since", required=True, metavar="TIME", help="Such as 2026-03-02T09:00; UTC without an offset."
)
@kafka_option
def reread(since: str, kafka: str | None) -> None:
    """Have the records sent since a time processed again, and samples that are sent again count.

    First stop the workers. Subjects who were erased since that time come back.
    """
    from actistream.operations.topics import reread_inputs

    try:
        time = datetime.fromisoformat(since)
    except ValueError:
        raise click.BadParameter(
            f"{since!r} is no time such as 2026-03-02T09:00", param_hint="--since"
        ) from None
    count = reread_inputs(_required(kafka), time.replace(tzinfo=time.tzinfo or UTC).timestamp())
    click.echo(f"The signal state is forgotten, and the next worker reads {count:,} records again")


def _required(kafka: str | None) -> "KafkaSettings":
    if settings := kafka_settings(kafka):
        return settings
    raise click.UsageError("Missing option '--kafka'.")
