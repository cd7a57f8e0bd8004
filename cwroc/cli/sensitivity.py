"""cwroc sensitivity."""

from pathlib import Path
from typing import Any

import click

import cwroc
from cwroc.cli import options


@click.command()
@click.option("--pfa", default="1e-10", metavar="LIST", help="False-alarm probabilities.")
@click.option("--pdet", default="0.9", metavar="LIST", help="Detection probabilities to reach.")
@click.option("--draws", default="1e6", metavar="N", help="For each trial, whatever CONFIG says.")
@options.confidence
@options.text_format
@options.output("Also draw efficiency curves: .pdf, .png or .svg.", required=False)
@options.overwrite
@options.study
@options.workers
def sensitivity(
    config: Path | None, style: str, output: Path | None, overwrite: bool, **given: Any
) -> None:
    """Find how strong a signal must be to be detected.

    Each signal population gives its orientations, and by having rho or h0 says which of the two
    to solve for. With h0 and a known amount of data, the depth sqrt(S)/h0 is given too.

    \b
    Examples:
      cwroc sensitivity paper --pfa 1e-10 --pdet 0.9 --statistics F,B
      cwroc sensitivity --h0 1 --duration 25h -o efficiency.pdf
    """
    if output:
        from cwroc.plots.style import check_figure_output, save_figure

        check_figure_output(output, overwrite)
    result = cwroc.sensitivity(config, curves=bool(output), **options.settings(given))
    click.echo(result.format(style), nl=False)
    if output:
        save_figure(cwroc.plot_efficiency(result), output, overwrite)
