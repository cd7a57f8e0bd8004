from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import cwroc
from cwroc.plots import style
from cwroc.statistics.registry import KINDS

SIGNATURES = {"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<?xml"}


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


@pytest.mark.parametrize(
    ("command", "suffix"),
    [
        ("plot roc {}", "pdf"),
        ("plot roc {} --versus f --populations isotropic", "svg"),
        ("plot kappa {} --smooth", "png"),
        ("plot likelihood", "pdf"),
        ("plot exp-prior", "png"),
        ("plot peak-prior", "svg"),
        ("plot prior-scale", "pdf"),
        ("sensitivity paper --statistics F --draws 5000", "png"),
    ],
)
def test_every_figure_is_written(cli, paper_run, command, suffix):
    cli(f"{command.format(paper_run.paths[0])} -o figure.{suffix}")
    content = Path(f"figure.{suffix}").read_bytes()
    assert content.startswith(SIGNATURES[suffix])
    assert b"/Type3" not in content


def test_roc_panels_show_the_numbers(paper_run):
    curves = cwroc.roc_curves(paper_run, versus="F")
    figure = cwroc.plot_roc(curves)
    assert len(figure.axes) == 4
    ax, ours = figure.axes[0], curves.where(population="edge_on", statistic="B")
    assert ax.get_xscale() == "log"
    assert np.array_equal(lines(ax)[style.label("B")].get_ydata(), ours["p_det"])
    assert len(ax.collections) == 3  # one band serves F and the Lambdas
    analytic = lines(ax)[f"{style.label('F')}, analytic"]
    assert np.interp(1e-3, *analytic.get_data()) == pytest.approx(0.527, abs=1e-3)
    drawn = [line for line in ax.lines if line is not analytic]
    assert (
        len({line.get_markevery() for line in drawn})
        == len({line.get_marker() for line in drawn})
        == 6
    )
    difference = cwroc.plot_roc(curves, versus="F", statistics="B").axes[0]
    assert np.array_equal(lines(difference)[style.label("B")].get_ydata(), ours["difference"])
    assert (
        lines(difference)[style.label("B")].get_color() == lines(ax)[style.label("B")].get_color()
    )
    assert len(set(map(style.colour, KINDS))) == len(KINDS)


def test_drawing_on_the_users_axes(paper_run):
    figure = Figure()
    axes = figure.subplots(1, 3)
    assert cwroc.plot_roc(paper_run, populations="face_on", statistics="F", axes=axes[0]) is figure
    assert cwroc.plot_kappa(paper_run, populations="noise", axes=axes[1]) is figure
    assert cwroc.plot_analytic("prior-scale", axes=axes[2]) is figure
    assert [len(ax.lines) for ax in axes] == [2, 2, 2]
    with pytest.raises(cwroc.InputError, match="4 panels"):
        cwroc.plot_kappa(paper_run, axes=axes)


@pytest.mark.parametrize(
    "name", [r"$\frac$", "a$b", r"a\$b$ $", "Crab é_1^2", "'; rm x #", "%s{0}"]
)
def test_names_stay_text(cli, name):
    config = {"populations": {"noise": {}, name: {"rho": 4}}, "draws": 200}
    run = cwroc.simulate(
        config,
        "run.h5",
        statistics=["F", f"optimal:{name}"],
        custom_statistics={"_f": cwroc.f_statistic},
    )
    assert cwroc.open_run("run.h5").populations == ("noise", name)
    figure = cwroc.plot_roc(run)
    figure.savefig("figure.png")  # a name parsed as mathtext would raise here
    assert figure.axes[0].get_title().startswith(name.replace("$", r"\$"))
    assert len(figure.legends[0].texts) == 4


def test_bad_requests(cli, refused, paper_run):
    refused(f"plot roc {paper_run.paths[0]} -o figure.gif", ".pdf")
    cli(f"roc {paper_run.paths[0]} --statistics F -o curves.h5")
    refused("plot roc curves.h5 --versus F -o a.png", "--versus F")
    refused("plot kappa curves.h5 -o a.png", "holds curves")


def test_a_report_skips_what_was_not_kept(cli, refused):
    cli("simulate --rho 4 --draws 1000 --keep F,B -o run.h5")
    assert "skipping the kappa figure" in cli("report run.h5 -o results").err
    made = {path.name for path in Path("results").iterdir()}
    assert made == {
        "roc.txt",
        "roc.csv",
        "curves.h5",
        "roc.pdf",
        "roc.png",
        "difference.pdf",
        "difference.png",
    }
    refused("report run.h5 -o results", "--overwrite")
