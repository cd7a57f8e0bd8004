"""cwroc evaluate."""

from pathlib import Path
from typing import Any

import click

import cwroc
from cwroc.cli import options


@click.command()
@options.run_files
@options.output("The run file to write.")
@options.overwrite
@options.statistics
@options.custom_statistic
@options.workers
def evaluate(files: tuple[Path, ...], allow_incomplete: bool, output: Path, **given: Any) -> None:
    """Add statistics to a stored run, on the very same draws.

    The result is a new file, with all that the run has and the new statistics.

    \b
    Example:
      cwroc evaluate run.h5 --statistics beta --custom-statistic mine.py:mine -o more.h5
    """
    run = options.open_run(files, allow_incomplete)
    cwroc.evaluate(run, output, command=options.command_line(), **options.settings(given))
