"""`actistream serve`."""

import logging
import time
from contextlib import closing
from pathlib import Path

import click

from actistream.cli.options import kafka_option, open_database, option, store_options
from actistream.errors import UserError
from actistream.findings import heed
from actistream.logs import configure_logging
from actistream.settings import load

logger = logging.getLogger(__name__)


@click.command("serve")
@store_options
@kafka_option
@option("--host", default="127.0.0.1", show_default=True, help="Address to listen on.")
@option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True, help="0 picks a free one.")
def command(data_dir: Path, database: str | None, kafka: str | None, host: str, port: int) -> None:
    """Run the API and dashboard.

    Alone, it processes records itself and keeps everything in --data-dir. With --kafka and --database it is
    the gateway in front of `actistream worker`.
    """
    if kafka and not database:
        raise UserError("--kafka needs --database, the store that the workers write to")
    configure_logging()
    from actistream.access.keys import list_keys
    from actistream.app.server import Server
    from actistream.app.service import open_service
    from actistream.broker.settings import KafkaSettings
    from actistream.store.checks import check_store

    kafka_settings = load(KafkaSettings, kafka=kafka) if kafka else None
    with closing(open_database(data_dir, database)) as store:
        heed(check_store(store, time.time()))
        with store.read() as connection:
            has_keys = any(not key.revoked for key in list_keys(connection))
        with open_service(store, kafka_settings) as service, Server(service, host, port) as server:
            logger.info("Serving on %s (%s)", server.url, service.mode)
            if not has_keys:
                logger.warning("There is no key yet; make one with `actistream keys create --scope admin`")
            server.wait()
            logger.info("Stopping")
