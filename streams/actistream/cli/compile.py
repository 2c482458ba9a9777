"""`actistream compile`."""

import click


@click.command("compile")
def command() -> None:
    """Compile the models for this computer now, so that their first use does not wait.

    The machine code is kept beside the installed package, or in NUMBA_CACHE_DIR.
    """
    from actistream.runners.warm_up import compile_kernels

    compile_kernels()
    click.echo("The models are compiled.")
