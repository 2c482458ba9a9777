"""`actistream demo`."""

import tempfile
from contextlib import closing
from pathlib import Path

import click

from actistream.cli.options import option
from actistream.logs import configure_logging

# The patient who is about to be nudged.
_SITTER = "sim-02"


@click.command("demo")
@option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True, help="0 picks a free one.")
def command(port: int) -> None:
    """Run the service with twelve simulated patients in a care programme, on this computer only.

    Their months of history and live raw data go through the real pipeline. Everything is kept in a temporary
    folder, which is deleted on Ctrl-C.
    """
    configure_logging()
    from actistream.access.keys import create_key
    from actistream.access.phones import create_patient_link
    from actistream.access.sessions import create_sign_in_link
    from actistream.app.demo_feed import DemoFeed
    from actistream.app.demo_programme import DemoProgramme
    from actistream.app.server import Server
    from actistream.app.service import open_service
    from actistream.store.database import Database

    with (
        tempfile.TemporaryDirectory(prefix="actistream-demo-") as folder,
        closing(Database.in_folder(Path(folder))) as database,
        open_service(database) as service,
        Server(service, "127.0.0.1", port) as server,
    ):
        with database.write() as connection:
            now_s = service.clock()
            programme = DemoProgramme(connection, now_s)
            key = create_key(connection, "admin", now_s, staff=programme.lead)
            nurses_key = create_key(connection, "care", now_s, staff=programme.nurse)
            link, nurses_link = (
                create_sign_in_link(connection, each.id, now_s) for each in (key, nurses_key)
            )
            patients_link = create_patient_link(connection, _SITTER, now_s)
        with DemoFeed(service, lambda news: click.echo(news, err=True), programme):
            click.echo(f"Sign in:  {server.url}{link}")
            click.echo(f"Key:      {key.secret}")
            click.echo(f"As a nurse of one panel:  {server.url}{nurses_link}")
            click.echo(f"As a patient:  {server.url}{patients_link}")
            click.echo(
                "A link works once; the key signs in again, and opens the API. Ctrl-C stops.", err=True
            )
            server.wait()
