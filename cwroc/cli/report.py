"""cwroc report."""

from pathlib import Path

import click

import cwroc
from cwroc.cli import options


@click.command()
@options.run_files
@options.output("The folder to fill.", metavar="DIR")
@options.overwrite
def report(files: tuple[Path, ...], allow_incomplete: bool, output: Path, overwrite: bool) -> None:
    """Write a run's usual tables and figures to a folder.

    \b
    Example:
      cwroc report run.h5 -o results
    """
    cwroc.report(options.open_run(files, allow_incomplete), output, overwrite=overwrite)
