"""cwroc export."""

from pathlib import Path
from typing import Any

import click

import cwroc
from cwroc.cli import options


@click.command()
@options.run_files
@options.output("The CSV file to write.")
@options.overwrite
@options.populations
@options.keep
def export(files: tuple[Path, ...], allow_incomplete: bool, output: Path, **chosen: Any) -> None:
    """Write the draws as CSV, one a row.

    \b
    Example:
      cwroc export run.h5 --populations noise --keep F,B -o draws.csv
    """
    cwroc.export_csv(options.open_run(files, allow_incomplete), output, **chosen)
