"""The true false-alarm probability at thresholds that importance sampling finds."""

from benchmarks.timing import Bench, Rows, aim, remove

DRAWS = 1e6
STATISTICS = "F,F_weighted,F_AB,F_AB_weighted,beta,standardised:beta"
PLACES = {"one position": {"alpha": 2, "delta": -0.5}, "whole sky": {"sky": "all"}}
CASES = [(1, 1e-15), (10, 1e-10), (300, 1e-10)]  # segments, and p_fa


def rows(bench: Bench) -> Rows:
    import cwroc
    from cwroc.analysis.exact import ExactLaw

    populations = {"noise": {"draws": bench.size(DRAWS)}, "signal": {"rho": 9, "draws": 100}}
    yield "Segments", "Sky", "p_fa", "True p_fa over that", "Aim"
    for segments, p_fa in CASES:
        for place, sky in PLACES.items():
            remove("out")
            data = {"detectors": "H1,L1", "start": 1238166018, "duration": f"{segments}h"}
            config = {"antenna": data | sky | {"segments": segments}, "populations": populations}
            run = cwroc.simulate(
                config, "out", statistics=STATISTICS, keep="statistics", min_pfa=p_fa, seed=1
            )
            ratios = [
                ExactLaw.of(run.study, row["statistic"]).false_alarm(row["threshold"]) / p_fa
                for row in cwroc.roc(run, p_fa)
            ]
            met = aim("within 10%", max(abs(ratio - 1) for ratio in ratios) < 0.1)
            yield str(segments), place, f"{p_fa:g}", f"{min(ratios):.3f} to {max(ratios):.3f}", met
