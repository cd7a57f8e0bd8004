"""cwroc import-lal."""

from pathlib import Path
from typing import Any

import click

import cwroc
from cwroc.cli import options


@click.command("import-lal")
@options.files
@options.output("The run file to write.")
@options.overwrite
@options.statistics
@options.custom_statistic
@options.keep
@click.option(
    "--pool", is_flag=True, help="Pool jobs that differ only in seed, whatever their names."
)
def import_lal(files: tuple[Path, ...], output: Path, **given: Any) -> None:
    """Turn lalpulsar_synthesizeBstatMC output into a run.

    Each FILE, which may be gzipped, becomes a population named after it. Files of one name that
    differ only in seed pool. The statistics, by default F, B and B_lal, are computed on
    LALSuite's very draws.

    \b
    Examples:
      cwroc import-lal noise.txt snr4.txt -o run.h5
      cwroc import-lal job*/noise.txt job*/snr4.txt -o run.h5
    """
    cwroc.import_lal(files, output, command=options.command_line(), **options.settings(given))
