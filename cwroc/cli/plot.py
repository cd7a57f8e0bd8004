"""cwroc plot."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import click

import cwroc
from cwroc.cli import options

_USUAL_WIDTH = "0.02"


class _Figures(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """In `--smooth run.h5` the run is not a width."""
        for position, (word, following) in enumerate(pairwise(args)):
            if word != "--smooth":
                continue
            from cwroc.config.values import is_number  # not for --help, since it brings NumPy

            if is_number(following):
                continue
            if following.endswith(".h5") or Path(following).exists():
                args[position] = f"--smooth={_USUAL_WIDTH}"
        return super().parse_args(ctx, args)


@click.group(cls=_Figures)
def plot() -> None:
    """Draw a figure, as PDF, PNG or SVG.

    \b
    Examples:
      cwroc plot roc run.h5 -o roc.pdf
      cwroc plot likelihood -o likelihood.svg
    """


@plot.command()
@options.run_files
@options.figure
@options.statistics
@options.populations
@options.versus
@options.noise
@click.option("--confidence", metavar="P", help="Of the bands.  [default: 0.95, or as saved]")
@click.option("--xlim", metavar="LOW,HIGH", help="The range of p_fa, such as 1e-3,0.1.")
@click.option("--ylim", metavar="LOW,HIGH", help="The range of p_det, or of its difference.")
@click.option("--exact/--no-exact", default=True, help="Overlay the quadratic statistics' laws.")
def roc(
    files: tuple[Path, ...], allow_incomplete: bool, output: Path, overwrite: bool, **chosen: Any
) -> None:
    """ROC curves, from a run or from saved curves."""
    from cwroc.analysis.curves import is_curves_file

    source = files if is_curves_file(list(files)) else options.open_run(files, allow_incomplete)
    options.save_figure(lambda: cwroc.plot_roc(source, **chosen), output, overwrite, files)


@plot.command()
@options.run_files
@options.figure
@options.populations
@click.option("--bins", default="80", metavar="N", help="Of the histogram.")
@click.option(
    "--smooth",
    default="0",
    is_flag=False,
    flag_value=_USUAL_WIDTH,
    metavar="[WIDTH]",
    help=f"Blur draws and laws with a Gaussian, of width {_USUAL_WIDTH} if none follows.",
)
def kappa(
    files: tuple[Path, ...], allow_incomplete: bool, output: Path, overwrite: bool, **chosen: Any
) -> None:
    """Histograms of kappa, against its prior and its exact law."""
    run = options.open_run(files, allow_incomplete)
    options.save_figure(lambda: cwroc.plot_kappa(run, **chosen), output, overwrite, files)


def _add_analytic(name: str, summary: str) -> None:
    @plot.command(name, help=summary)
    @options.figure
    def command(output: Path, overwrite: bool) -> None:
        options.save_figure(lambda: cwroc.plot_analytic(name), output, overwrite)


_add_analytic("likelihood", "Lambda(rho, F) against F and against rho.")
_add_analytic("exp-prior", "The exponential prior and its Lambda.")
_add_analytic("peak-prior", "The peaked prior and its Lambda.")
_add_analytic("prior-scale", "Lambda at F = 2 against rho0 and rho_c.")
