from pathlib import Path

import cwroc
from cwroc.analysis.ranking import best_statistics


def files(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_a_report_replaces_all_of_an_earlier_one_and_nothing_else(cli, refused):
    cli("simulate --rho 4 --draws 1000 --statistics F,beta -o first.h5")
    cli("report first.h5 -o results")
    tables = {"roc.txt", "roc.csv", "curves.h5", "roc.pdf", "roc.png"}
    figures = {"difference.pdf", "difference.png", "kappa.pdf", "kappa.png"}
    assert files("results") == tables | figures
    refused("report first.h5 -o results", "--overwrite")

    for name in ("notes.txt", "kappa.svg", "kappa.png"):
        Path("results", name).write_text("mine")
    cli("simulate --rho 4 --draws 1000 --statistics F --keep F -o second.h5")
    warnings = cli("report second.h5 -o results --overwrite").err
    assert "skipping the kappa figure" in warnings
    assert "kappa.png as it was" in warnings
    assert files("results") == tables | {"notes.txt", "kappa.svg", "kappa.png"}

    cli("simulate --rho 4 --draws 1000 --statistics F --keep kappa -o third.h5")
    cli("report third.h5 -o results --overwrite")
    assert files("results") == {"notes.txt", "kappa.svg", "kappa.png", "kappa.pdf"}


def test_the_ranking_uses_the_pairing(paper_run):
    """B gains 0.026 on isotropic signals: less than the width of either p_det's own interval."""
    edge_on, _, isotropic, _ = best_statistics(paper_run, cwroc.roc(paper_run))
    assert edge_on.startswith("Highest p_det for edge_on at p_fa = 0.001: F (")
    assert "lambda_unif" in edge_on.partition("Lower:")[0]
    assert "B (" in edge_on.partition("Lower:")[2]
    assert "F (" in isotropic.partition("Lower:")[2]
