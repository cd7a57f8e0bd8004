"""Judge each claim of Wette (2021) by the runs that scripts/reproduce left in this folder.

The exit status is 1 if a verdict is not the one that docs/statistics.md explains.
"""

import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cwroc

P_FA = 1e-3
LAMBDAS = {
    "lambda_unif": (cwroc.ln_lambda_unif, cwroc.prior_unif, ()),
    "lambda_exp:2": (cwroc.ln_lambda_exp, cwroc.prior_exp, (2,)),
    "lambda_peak:4": (cwroc.ln_lambda_peak, cwroc.prior_peak, (4,)),
}
ORIENTATIONS = ("edge_on", "isotropic", "face_on")
PANELS = "roc.pdf, difference.pdf"


class Verdict(NamedTuple):
    claim: str
    holds: bool
    measured: str
    figures: str = ""
    expected: bool = True


def geometry(run: cwroc.Run) -> Iterator[Verdict]:
    names = "h0", "cosi", "psi", "phi0", "data", "rho", "kappa", "F"
    *signal, x, snr, kappa, F = (run.column("fixed_h0", name) for name in names)
    a, rho = cwroc.amplitudes(*signal), np.sqrt(2) * snr
    direct = (a * (x - a @ run.study.antenna.matrix / 2)).sum(axis=1)
    error = np.abs(rho * kappa * np.sqrt(F) - rho**2 / 4 - direct).max()
    yield Verdict(
        "The log-likelihood ratio is rho kappa sqrt(F) - rho^2/4.",
        error < 1e-9,
        f"to {error:.0e} in {len(F):,} draws, where rho is sqrt(2) times the optimal SNR",
    )


def closed_forms() -> Iterator[Verdict]:
    nodes, weights = np.polynomial.legendre.leggauss(200)
    rho, angle = 15 * (nodes + 1), np.pi / 2 * (nodes + 1)
    kappa, F = np.cos(angle), np.linspace(0, 30, 31)
    over_kappa = np.pi / 2 * weights * np.sin(angle) * cwroc.kappa_density(kappa)
    ratio = np.exp(np.multiply.outer(np.outer(np.sqrt(F), rho), kappa) - rho[:, None] ** 2 / 4)
    error = 0.0
    for ln, prior, scale in LAMBDAS.values():
        integral = ratio @ over_kappa @ (15 * weights * prior(rho, *scale))
        error = np.maximum(error, np.abs(ln(F, *scale) - np.log(integral)).max())
    yield Verdict(
        "Lambda, the ratio's average over kappa and rho, has a closed form for three priors.",
        error < 1e-9,
        f"ln Lambda is within {error:.0e} of a numerical integral, for F up to 30",
        "exp-prior.pdf, peak-prior.pdf",
    )


def shapes() -> Iterator[Verdict]:
    F, scales = np.linspace(0, 100, 10001), np.linspace(0.01, 20, 2000)
    peaked = cwroc.ln_lambda_rho(F[:500, None], scales).argmax(axis=1) > 0
    yield Verdict(
        "Averaged over kappa alone, the ratio peaks at some rho > 0 only if F > 2.",
        np.array_equal(peaked, F[:500] > 2),
        f"a peak first appears at F = {F[peaked.argmax()]:.2f}, in steps of 0.01",
        "likelihood.pdf",
    )
    slope = min(np.gradient(ln(F, *scale), F).min() for ln, _, scale in LAMBDAS.values())
    yield Verdict(
        "Each Lambda increases strictly with F.",
        slope > 0,
        f"the least slope of ln Lambda is {slope:.3f}, for F up to 100",
        "exp-prior.pdf, peak-prior.pdf",
    )
    both = cwroc.ln_lambda_exp, cwroc.ln_lambda_peak
    at_two = np.exp([ln(2, scales) for ln in both])
    yield Verdict(
        "At F = 2, Lambda_exp and Lambda_peak favour noise, whatever the prior's scale.",
        at_two.max() < 1,
        f"Lambda falls from 1 to {at_two[0, -1]:.2f} (exp) and {at_two[1, -1]:.3f} (peak) as the "
        "scale grows to 20",
        "prior-scale.pdf",
    )
    at_ten = np.array([ln(10, scales) for ln in both])
    tops = scales[at_ten.argmax(axis=1)]
    yield Verdict(
        "Lambda_exp and Lambda_peak increase strictly with the prior's scale.",
        np.diff(at_ten).min() > 0,
        f"at F = 10 they are largest at rho0 = {tops[0]:.1f} and rho_c = {tops[1]:.1f}",
        expected=False,
    )


def detection_power(run: cwroc.Run) -> Iterator[Verdict]:
    curves = cwroc.roc_curves(run, statistics=["F", *LAMBDAS], versus="F")
    gap = np.abs(curves.where(statistic=list(LAMBDAS))["difference"]).max()
    yield Verdict(
        "Each Lambda has the same detection power as F.",
        gap == 0,
        f"p_det differs by at most {gap:g} along the curves of all four populations",
        PANELS,
    )
    table = cwroc.roc(run, P_FA, statistics="F,B,B_lal", versus="F")
    row = {(one["population"], one["statistic"]): one for one in table}

    def compared(*populations: str) -> str:
        text = "{difference:+.3f} [{difference_low:+.3f}, {difference_high:+.3f}] for {population}"
        B, B_lal = (
            " and ".join(text.format(**row[name, statistic]) for name in populations)
            for statistic in ("B", "B_lal")
        )
        return f"at p_fa = {P_FA:g}, B changes p_det by {B}. LALSuite's B_lal gives {B_lal}"

    yield Verdict(
        "B detects more than F when the orientation is random.",
        all(row[name, "B"]["difference_low"] > 0 for name in ("isotropic", "fixed_h0")),
        compared("isotropic", "fixed_h0") + ", and is the B of the paper's curves",
        PANELS,
    )
    yield Verdict(
        "F favours edge-on signals, and B face-on ones.",
        row["edge_on", "B"]["difference_high"] < 0 < row["face_on", "B"]["difference_low"],
        compared("edge_on", "face_on"),
        PANELS,
    )
    needed = cwroc.sensitivity(
        "paper", P_FA, 0.5, statistics="F,B", populations="fixed_h0", versus="F", draws=200_000
    )
    (gain,) = needed.where(statistic="B")
    yield Verdict(
        "B's advantage in h0 is slight (taken here as under 5%).",
        gain["gain_low"] > 0 and gain["gain_high"] < 0.05,
        f"it reaches {gain['gain_low']:.1%} to {gain['gain_high']:.1%} deeper, at p_det = 0.5",
    )
    below = np.mean(run.column("noise", "F") < row["isotropic", "F"]["threshold"])
    yield Verdict(
        "p_fa is the fraction of noise below the threshold.",
        abs(below - P_FA) < P_FA / 10,
        f"at p_fa = {P_FA:g} that fraction is {below:.3f}: the paper means above",
        expected=False,
    )


def kappa_fit(run: cwroc.Run, weak: cwroc.Run) -> Iterator[Verdict]:
    loud, faint = (
        [cwroc.kappa_histogram(one, name).distance_from_prior for name in ORIENTATIONS]
        for one in (run, weak)
    )
    listed = "{:.2f}, {:.2f} and {:.2f}".format
    yield Verdict(
        "kappa fits its prior well edge-on, less well at random, and poorly face-on.",
        loud[0] < 0.1 and np.diff(loud).min() > 0.02,
        f"Kolmogorov distances of {listed(*loud)} at the paper's rho = 4. Far weaker signals, of "
        f"h0 = 1, give {listed(*faint)}",
        "kappa.pdf, kappa_h0.pdf",
        expected=False,
    )


def judge(folder: Path) -> list[Verdict]:
    run, weak = cwroc.open_run(folder / "paper.h5"), cwroc.open_run(folder / "kappa_h0.h5")
    groups = geometry(run), closed_forms(), shapes(), detection_power(run), kappa_fit(run, weak)
    return [verdict for group in groups for verdict in group]


def show(verdicts: list[Verdict], folder: Path) -> None:
    print("\nThe claims of Wette (2021), Universe 7(6), 174\n")
    for claim, holds, measured, figures, expected in verdicts:
        mark = "Holds" if holds else "Does not hold"
        print(f"{mark}{' (UNEXPECTED)' * bool(holds != expected)}: {claim}")
        details = f"Measured: {measured}." + f" See {figures}." * bool(figures)
        print(textwrap.indent(textwrap.fill(details, 96, break_on_hyphens=False), " " * 4))
    print(f"\n{sum(one.holds for one in verdicts)} of these {len(verdicts)} claims hold.")
    print(f"The figures, and the full table roc.txt, are in {folder}.")


def main() -> int:
    try:
        verdicts = judge(Path.cwd())
    except cwroc.CwrocError as error:
        sys.exit(f"verdict: {error}")
    show(verdicts, Path.cwd())
    return any(one.holds != one.expected for one in verdicts)


if __name__ == "__main__":
    sys.exit(main())
