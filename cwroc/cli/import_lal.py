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
def import_lal(files: tuple[Path, ...], output: Path, **given: Any) -> None:
    """Turn lalpulsar_synthesizeBstatMC output into a run.

    Each FILE, which may be gzipped, becomes a population named after it. The statistics, by
    default F, B and B_lal, are computed on LALSuite's very draws.

    \b
    Example:
      cwroc import-lal noise.txt snr4.txt -o run.h5
    """
    cwroc.import_lal(files, output, command=options.command_line(), **options.settings(given))
