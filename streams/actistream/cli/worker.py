"""`actistream worker`."""

import logging
import os
import sys

import click

from actistream.cli.options import kafka_option, option
from actistream.errors import UserError

STAGES = ("signal", "behaviour")


@click.command()
@kafka_option
@option("--database", metavar="URL", help="PostgreSQL, such as postgresql://user@host/name.")
@option("--stage", type=click.Choice(STAGES), help="Run one stage. The default is both.")
@option("--metrics-port", type=click.IntRange(1, 65535), help="Serve /metrics, /healthz and /readyz.")
@option("--metrics-host", default="127.0.0.1", show_default=True, help="The address to serve them on.")
@option("--radar", is_flag=True, help="Also read RADAR-base's Avro topics.")
def command(
    kafka: str | None,
    database: str | None,
    stage: str | None,
    metrics_port: int | None,
    metrics_host: str,
    radar: bool,
) -> None:
    """Process records from Kafka into PostgreSQL. Start more workers to share the load."""
    if not kafka:
        raise click.UsageError("Missing option '--kafka'.")
    if not database and stage != "signal":
        raise click.UsageError("Missing option '--database'.")

    if sys.platform == "win32":
        raise UserError("`worker` needs Linux or macOS; on Windows, run it in a container or under WSL")

    import uvloop

    from actistream.broker.settings import KafkaSettings
    from actistream.logs import configure_logging
    from actistream.runners.worker.main import Worker
    from actistream.runners.worker.settings import WorkerSettings
    from actistream.settings import load

    configure_logging()
    settings = load(WorkerSettings, metrics_port=metrics_port, metrics_host=metrics_host, radar=radar)
    worker = Worker([stage] if stage else STAGES, load(KafkaSettings, kafka=kafka), database or "", settings)
    status = 1
    try:
        uvloop.new_event_loop().run_until_complete(worker.run())
        status = 0
    except UserError as error:
        click.ClickException(str(error)).show()
    except Exception:
        logging.getLogger(__name__).exception("the worker stops; a restart resumes from its last commit")
    # Python would wait for threads that an outage can block for ever. All that matters is committed.
    logging.shutdown()
    os._exit(status)
