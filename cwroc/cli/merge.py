"""cwroc merge."""

from pathlib import Path

import click

import cwroc
from cwroc.cli import options


@click.command()
@options.run_files
@options.output("The run file to write.")
@options.overwrite
def merge(files: tuple[Path, ...], allow_incomplete: bool, output: Path, overwrite: bool) -> None:
    """Join shards, or runs that differ only in seed.

    \b
    Example:
      cwroc merge shard-*.h5 -o run.h5
    """
    run = options.open_run(files, allow_incomplete)
    cwroc.merge(run, output, overwrite=overwrite, command=options.command_line())
