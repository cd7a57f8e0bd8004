"""cwroc info."""

from pathlib import Path

import click

import cwroc
from cwroc.cli import options


@click.command()
@options.files
@click.option("--quick", is_flag=True, help="Read only headers, not the data and their checksums.")
def info(files: tuple[Path, ...], quick: bool) -> None:
    """Show what a file, job folder or folder of shards holds, and its progress.

    It is safe while jobs are running.

    \b
    Examples:
      cwroc info run.h5
      cwroc info jobs
    """
    for number, path in enumerate(files):
        click.echo("\n" * bool(number) + cwroc.info(path, quick=quick), nl=False)
