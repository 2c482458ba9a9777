"""`actistream recompute`."""

import sys
from pathlib import Path

import click

from actistream.cli.operating import kafka_settings, open_store, timeout_option
from actistream.cli.options import kafka_option, store_options
from actistream.errors import UserError
from actistream.settings import load
from actistream.store.subject_list import subject_ids


@click.command("recompute")
@click.argument("subjects", metavar="[SUBJECT]...", nargs=-1)
@click.option("--all", "everyone", is_flag=True, help="Every subject.")
@store_options
@kafka_option
@timeout_option
def command(
    subjects: tuple[str, ...],
    everyone: bool,
    data_dir: Path,
    database: str | None,
    kafka: str | None,
    timeout_s: int,
) -> None:
    """Rebuild days, bouts, weeks and trends from the stored minutes, after a change of thresholds.

    A running service does the work, with its own settings. If none runs, this command does, with the
    ACTISTREAM_* settings that it is given. No nudge is sent.
    """
    if everyone == bool(subjects):
        raise click.UsageError("name subjects, or give --all")
    from actistream.behaviour.settings import BehaviourSettings
    from actistream.operations.recompute import Recomputation

    with open_store(data_dir, database) as store:
        with store.read() as connection:
            known = set(subject_ids(connection))
        if unknown := sorted(set(subjects) - known):
            raise UserError(f"there is no subject {unknown[0]!r}")
        chosen = sorted(set(subjects) or known)
        recomputation = Recomputation(
            store, load(BehaviourSettings), kafka=kafka_settings(kafka), timeout_s=timeout_s
        )
        with click.progressbar(
            recomputation.run(chosen), len(chosen), file=sys.stderr, hidden=not sys.stderr.isatty()
        ) as finished:
            failed = [subject for subject, succeeded in finished if not succeeded]

    done = len(chosen) - len(failed)
    settings = "this command's" if recomputation.worked_alone else "the running service's"
    click.echo(
        f"Recomputed {done:,} of {len(chosen):,} subjects" + (f" with {settings} settings" if done else "")
    )
    if failed:
        raise UserError(f"the recomputation failed for {', '.join(map(repr, failed[:10]))}; the log says why")
