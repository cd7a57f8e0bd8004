"""The wait for an answer from `sensitivity` and `scan`."""

from benchmarks.timing import Bench, Rows, aim

SEARCH = "--detectors H1,L1 --start 1238166018 --duration 2000h --coherence-time 2h --sky all"
# The command, and the seconds that it may take.
CASES = {
    "`sensitivity`: F and `standardised:beta`, 1,000 segments, whole sky": (
        f"sensitivity {SEARCH} --statistics F,standardised:beta",
        20,
    ),
    "`scan`: F and B at twenty values of cosi": (
        "scan --rho 4 --vary cosi=0:1:20 --statistics F,B --seed 1",
        10,
    ),
}


def rows(bench: Bench) -> Rows:
    times = bench.rounds(
        lambda: {case: bench.cwroc(line).seconds for case, (line, _) in CASES.items()}
    )
    yield "Question", "Time", "Aim"
    for case, (_, allowed) in CASES.items():
        yield case, times[case], aim(f"under {allowed} s", times.median(case) < allowed)
