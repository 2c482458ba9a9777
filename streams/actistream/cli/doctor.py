"""`actistream doctor`."""

import os
import sys
import time
from contextlib import closing
from pathlib import Path

import click
import msgspec
from sqlalchemy.exc import DBAPIError

from actistream.cli.operating import kafka_settings, printable
from actistream.cli.options import existing_store, kafka_option, require_one_store, store_options
from actistream.cli.variables import check_values, check_variables
from actistream.errors import UserError
from actistream.findings import Finding, as_finding
from actistream.store.checks import check_store
from actistream.store.database import Database, file_url

_COLOURS = {"ok": "green", "warning": "yellow", "error": "red"}


@click.command("doctor")
@store_options
@kafka_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
def command(data_dir: Path, database: str | None, kafka: str | None, as_json: bool) -> None:
    """Check the settings, the store and Kafka, and say what to change. Exits with 1 if it finds an error.

    It changes nothing. Run it with the service's own variables.
    """
    if database:
        require_one_store()
    findings = [
        *check_variables(os.environ),
        *check_values(),
        *_examine_store(data_dir, database),
        *_examine_broker(kafka),
    ]
    click.echo(msgspec.json.encode(findings) if as_json else "\n".join(map(_as_text, findings)))
    if any(finding.level == "error" for finding in findings):
        sys.exit(1)


def _examine_store(data_dir: Path, database: str | None) -> list[Finding]:
    try:
        url = database or file_url(existing_store(data_dir))
        with closing(Database(url, watch=False, upgrade=False)) as store:
            return check_store(store, time.time())
    except UserError as error:
        return [as_finding("database", error, "Check --database or --data-dir, and that the server runs.")]
    except DBAPIError as error:
        cause = str(error.orig).strip().splitlines()[0]
        return [Finding("error", "database", f"A query failed: {cause}.", "Check the role's rights.")]


def _examine_broker(kafka: str | None) -> list[Finding]:
    try:
        settings = kafka_settings(kafka)
    except UserError as error:
        return [as_finding("kafka", error, "Correct it as docs/settings.md says.")]
    if settings is None:
        return []
    from actistream.broker.checks import check_broker

    return check_broker(settings)


def _as_text(finding: Finding) -> str:
    level = click.style(f"{finding.level:<8}", fg=_COLOURS[finding.level])
    line = f"{level}{finding.check:<12} {printable(finding.fact)}"
    return f"{line}\n{'':21}{printable(finding.remedy)}" if finding.remedy else line
