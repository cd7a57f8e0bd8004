"""cwroc roc."""

from pathlib import Path
from typing import Any

import click

import cwroc
from cwroc.cli import options


@click.command()
@options.run_files
@click.option(
    "--pfa",
    metavar="LIST",
    help="False-alarm probabilities.  [default: those resolved of 0.1,0.01,1e-3,1e-6,1e-10,1e-15]",
)
@options.statistics
@options.populations
@options.versus
@options.noise
@options.confidence
@options.text_format
@options.output("Also save whole curves and their AUC, for cwroc plot.", required=False)
@options.overwrite
def roc(
    files: tuple[Path, ...],
    allow_incomplete: bool,
    pfa: str | None,
    style: str,
    output: Path | None,
    overwrite: bool,
    **chosen: Any,
) -> None:
    """Print thresholds and detection probabilities.

    FILE... is a run, its shards, a folder of them, or runs that differ only in seed.

    \b
    Examples:
      cwroc roc run.h5 --pfa 1e-3,1e-2 --versus F
      cwroc roc run.h5 --noise noise:0.9,line:0.1
      cwroc roc run.h5 --format csv > roc.csv
    """
    from cwroc.storage.outputs import check_output

    run = options.open_run(files, allow_incomplete)
    if output:
        if output.suffix.lower() in (".csv", ".json", ".txt"):
            raise cwroc.InputError(
                f"-o saves curves as HDF5: for the table, use --format and > {output}"
            )
        check_output(output, overwrite, run.paths)
    click.echo(cwroc.roc(run, pfa, **chosen).format(style), nl=False)
    if output:
        cwroc.save_curves(cwroc.roc_curves(run, **chosen), output, overwrite=overwrite)
