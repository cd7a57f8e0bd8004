from pathlib import Path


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
