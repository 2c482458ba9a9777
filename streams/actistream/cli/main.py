"""The command group. A command's module is imported only when it runs, so that help is instant."""

from importlib import import_module
from typing import Any

import click

from actistream.errors import UserError

COMMANDS = {
    "demo": "Run the service with simulated patients.",
    "serve": "Run the API and dashboard, embedded or in front of Kafka.",
    "worker": "Process records from Kafka into PostgreSQL.",
    "keys": "Create, list and revoke access keys.",
    "staff": "Add, list and disable members of staff.",
    "panels": "Group patients, and give staff a role in each group.",
    "analyze": "Compute days, bouts, trends and alerts from files.",
    "inspect": "Say what a file holds, and what is assumed in reading it.",
    "replay": "Send files to a running service.",
    "simulate": "Send simulated patients to a running service.",
    "cohort": "Compare groups of subjects.",
    "trial": "Estimate what a nudge does, from a micro-randomised trial.",
    "compile": "Compile the models now, so that their first use does not wait.",
    "doctor": "Check the settings, the store and Kafka, and say what to change.",
    "status": "Show lag, waiting results and rejected records.",
    "topics": "Add partitions to Kafka's topics, or read their records again.",
    "resend": "Send rejected records through the pipeline again.",
    "recompute": "Rebuild results from the stored minutes.",
    "prune": "Delete data past its retention period.",
    "erase": "Delete everything about a subject.",
    "backup": "Write the store to a file.",
    "restore": "Fill an empty store from a backup.",
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"actistream.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except UserError as error:
            raise click.ClickException(str(error)) from error


@click.group(
    cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="actistream")
def main() -> None:
    """Live activity patterns, sitting nudges and trend alerts from wearables.

    Most options can also be set by an ACTISTREAM_* variable, such as ACTISTREAM_DATA_DIR.
    """
    from actistream.cli.variables import warn_of_variables

    warn_of_variables(click.get_current_context().invoked_subcommand)
