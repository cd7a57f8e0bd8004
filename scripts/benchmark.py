"""Measure cwroc beside LALSuite and beside the floor, and print docs/performance.md's tables.

Run it on Linux, from a checkout, with `pip install -e ".[test,peers]"`:

    python scripts/benchmark.py [speed] [scale] [plan] [accuracy] [--folder DIR]

Times are those of whole processes, except the bare sort and `accuracy`. `scale` and `plan` need
50 GB in DIR; all files are removed afterwards.
"""

import argparse
import os
import platform
import runpy
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
CWROC = str(Path(sys.executable).with_name("cwroc"))
LALSUITE = str(Path(sys.executable).with_name("lalpulsar_synthesizeBstatMC"))
PAPER_MATRIX = ["--A=0.154", "--B=0.234", "--C=-0.0104"]
PAPER_POPULATIONS = ["", "--SNR=4 --cosi=0 --psi=0", "--SNR=4 --cosi=0.99 --psi=0", "--SNR=4"]
PAPER_POPULATIONS += ["--h0Nat=10"]
DRAWS = 20_000_000
COLUMNS = 14  # of 8 bytes, that each draw stores
PEER_DRAWS = {4: 200_000, 15: 20_000, 30: 10_000, 45: 10_000}  # by rho
ROUNDS = 5  # a ratio is taken within each, so that a drift in the machine's speed cancels

# Reads and sorts every statistic, and prints the time of the sorting alone.
SORT = """
import sys, time, h5py, numpy
seconds = 0
with h5py.File(sys.argv[1]) as file:
    for population in file["populations"].values():
        for dataset in population["statistics"].values():
            values = dataset[:]
            start = time.perf_counter()
            values.sort()
            seconds += time.perf_counter() - start
print(seconds)
"""

Rows = Iterator[tuple[str, ...]]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(*command: object, cores: int = 1, repeats: int = 1, **environment: str) -> Cost:
    """The median time and the peak memory of a command, which may write the file "out"."""
    costs = []
    for _ in range(repeats):
        remove("out")
        start = time.perf_counter()
        with tempfile.TemporaryFile() as messages:
            process = subprocess.Popen(
                [str(word) for word in command],
                stdout=subprocess.DEVNULL,
                stderr=messages,
                env=os.environ | environment,
                preexec_fn=lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores]),
            )
            _, status, usage = os.wait4(process.pid, 0)
            costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6))
            if status:
                messages.seek(0)
                sys.exit(f"{command} failed: {messages.read().decode()}")
    return Cost(statistics.median(c.seconds for c in costs), max(c.megabytes for c in costs))


def remove(*names: str) -> None:
    for name in names:
        Path(name).unlink(missing_ok=True)
    os.sync()  # so that no case pays for the one before


def lalsuite_seconds(draws: int, options: str) -> float:
    arguments = [*PAPER_MATRIX, *options.split(), f"--numDraws={draws}", "--outputStats=out"]
    return measure(LALSUITE, *arguments).seconds


def two_processes_seconds() -> float:
    """What the machine's two cores and disk give to two halves that share nothing."""
    half = [CWROC, "simulate", "signal.toml", "--draws", str(DRAWS), "--workers=1"]
    shards = [shlex.join([*half, f"--shard={i}/2", "-o", str(i)]) for i in (0, 1)]
    seconds = measure("sh", "-ec", "{} & {}; wait $!".format(*shards), cores=2).seconds
    remove("0", "1")
    return seconds


def roc_and_sort_seconds() -> dict[str, float]:
    measure(CWROC, "simulate", "--rho=4", "--draws=1e7", "--keep=statistics", "-o", "run.h5")
    sort = [sys.executable, "-c", SORT, "run.h5"]
    times = {
        "roc": measure(CWROC, "roc", "run.h5", repeats=3).seconds,
        "read and sort": measure(*sort, repeats=3).seconds,
        "sort": float(subprocess.check_output(sort)),
    }
    remove("run.h5")
    return times


def speed_round() -> dict[str, float]:
    """The seconds of each case, once, with those that are compared close together in time."""

    def simulate(*options: object, cores: int = 1) -> float:
        command = [CWROC, "simulate", "signal.toml", "--draws", DRAWS, "-o", "out", *options]
        return measure(*command, cores=cores).seconds

    paper = [CWROC, "simulate", "paper", "-o", "out"]
    times = {
        "LALSuite paper": sum(lalsuite_seconds(100_000, one) for one in PAPER_POPULATIONS),
        "first": measure(*paper, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=Path.cwd())).seconds,
        "cached": measure(*paper).seconds,
    }
    for rho, draws in reversed(PEER_DRAWS.items()):
        times[f"LALSuite {rho}"] = lalsuite_seconds(draws, f"--SNR={rho}") / draws
        times[f"rho {rho}"] = simulate("--rho", rho)
    same_bytes = [f"bs={COLUMNS * 8 * DRAWS // 1000}", "count=1000"]
    return times | {
        "floor": measure(sys.executable, HERE / "floor.py", DRAWS, COLUMNS, "out").seconds,
        "disk": measure("dd", "if=/dev/zero", "of=out", *same_bytes, "conv=fsync").seconds,
        "two cores": simulate(cores=2),
        "two processes": two_processes_seconds(),
        "conditioned": simulate("--A=0.2", "--B=0.2", f"--C={0.2 * 999 / 1001}"),
        "keep": simulate("--keep", "F,B"),
        "help": measure(CWROC, "--help").seconds,
        **roc_and_sort_seconds(),
    }


def speed() -> Rows:
    Path("signal.toml").write_text(
        'seed = 1\nstatistics = ["F", "B", "lambda_unif"]\n[populations.signal]\nrho = 4\n'
    )
    measure(CWROC, "simulate", "paper", "-o", "out")  # compiles
    rounds = [speed_round() for _ in range(ROUNDS)]

    def median(case: str) -> float:
        return statistics.median(times[case] for times in rounds)

    def seconds(case: str) -> str:
        return f"{median(case):.2f} s"

    def ratio(slow: str, fast: str, words: str = "faster", scale: float = 1) -> str:
        ratios = [scale * times[slow] / times[fast] for times in rounds]
        digits = 0 if min(ratios) > 10 else 2
        middle, low, high = (f"{f(ratios):.{digits}f}" for f in (statistics.median, min, max))
        return f"{middle}x {words} ({low} to {high})"

    yield "Case", "cwroc", "Compared with", "Ratio (range)"
    for case, words in [("first", "the very first run"), ("cached", "compiled code cached")]:
        against = f"LALSuite's five runs, {seconds('LALSuite paper')}"
        yield f"`simulate paper`, {words}", seconds(case), against, ratio("LALSuite paper", case)
    for rho in PEER_DRAWS:
        ours, peer = f"rho {rho}", f"LALSuite {rho}"
        yield (
            f"2e7 draws, rho = {rho}",
            f"{seconds(ours)}, {1e9 * median(ours) / DRAWS:.0f} ns a draw",
            f"LALSuite, {1e6 * median(peer):.0f} µs a draw",
            ratio(peer, ours, scale=DRAWS),
        )
    against = f"the floor, {seconds('floor')}"
    yield "rho = 4", seconds("rho 4"), against, ratio("rho 4", "floor", "the time")
    against = f"the disk alone, {seconds('disk')}"
    yield "rho = 4", seconds("rho 4"), against, ratio("rho 4", "disk", "the time")
    yield "Two cores", seconds("two cores"), "one core", ratio("rho 4", "two cores")
    against = f"two processes with half each, {seconds('two processes')}"
    yield (
        "Two cores",
        seconds("two cores"),
        against,
        ratio("two cores", "two processes", "the time"),
    )
    slowdown = ratio("conditioned", "rho 4", "the time")
    yield "Condition number 1,000", seconds("conditioned"), "the paper's matrix", slowdown
    yield "`--keep F,B`", seconds("keep"), "all columns", ratio("rho 4", "keep")
    for case, words in [("read and sort", "reads and sorts its columns"), ("sort", "sorts alone")]:
        against = f"NumPy, which {words}, {seconds(case)}"
        yield "`roc`, 1e7 draws", seconds("roc"), against, ratio("roc", case, "the time")
    yield "`cwroc --help`", seconds("help"), "", ""


def scale() -> Rows:
    def costs(draws: int) -> dict[str, Cost]:
        simulate = [CWROC, "simulate", "--rho=4", "--seed=1", "--draws", draws]
        found = {"simulate": measure(*simulate, "-o", "out")}
        remove("out")
        for shard in "01":
            measure(*simulate, f"--shard={shard}/2", "-o", shard, cores=2)
        found["merge"] = measure(CWROC, "merge", "0", "1", "-o", "run.h5")
        remove("0", "1")
        for name in ("roc", "plot roc", "plot kappa"):
            figure = ["-o", "figure.png", "--overwrite"] if "plot" in name else []
            found[name] = measure(
                CWROC, *name.split(), "run.h5", *figure, repeats=3 if draws < 1e8 else 1
            )
        remove("run.h5")
        measure(*simulate, "--min-pfa=1e-15", "--keep=statistics", "-o", "run.h5", cores=2)
        found["roc, weighted"] = measure(CWROC, "roc", "run.h5")
        found["plot roc, weighted"] = measure(
            CWROC, "plot", "roc", "run.h5", "-o", "figure.png", "--overwrite"
        )
        remove("run.h5")
        return found

    measure(CWROC, "simulate", "--rho=4", "-o", "out")  # compiles
    small, large = costs(10**7), costs(10**8)
    yield "Command", "1e7 draws a population", "1e8 draws a population", "Ratio of times"
    for name, cost in large.items():
        cells = [f"{one.seconds:.2f} s, {one.megabytes:.0f} MB" for one in (small[name], cost)]
        yield f"`{name}`", *cells, f"{cost.seconds / small[name].seconds:.1f}"


def accuracy() -> Rows:
    import numpy as np

    import cwroc

    oracle = argparse.Namespace(**runpy.run_path(str(HERE.parent / "tests" / "oracle.py")))

    def of_f(prior: Callable) -> Callable:
        return lambda x, m: oracle.ln_lambda(oracle.f_statistic(x, m), prior)

    truths = {
        "F": oracle.f_statistic,
        "B": oracle.ln_b,
        "B_lal": oracle.b_lal,
        "lambda_unif": of_f(lambda rho: 1),
        "lambda_exp:2": of_f(oracle.exponential_prior(2)),
        "lambda_peak:4": of_f(oracle.peaked_prior(4)),
        "lambda_fermi_dirac:5:1": of_f(oracle.fermi_dirac_prior(5, 1)),
        "beta": lambda x, m: x @ x,
        "bero_whelan": oracle.ln_bero_whelan,
        "optimal:isotropic": lambda x, m: oracle.ln_optimal(x, m, rho=4),
        "optimal:fixed_h0": lambda x, m: oracle.ln_optimal(x, m, h0=10),
        "B_half_gaussian:5": lambda x, m: oracle.ln_b_half_gaussian(x, m, 5),
    }
    study = cwroc.load_study("paper", statistics=list(truths))
    m = study.antenna
    typical = cwroc.simulate(None, "run.h5", rho=4, seed=1, draws=32768).column("signal", "data")
    checked = oracle.data_with(np.random.default_rng(0), m, np.geomspace(0.1, 1500, 60))
    loud = oracle.data_with(np.random.default_rng(0), m, np.full(2000, 5000))

    def nanoseconds(function: Callable, x: np.ndarray) -> str:
        times = []
        for _ in range(5):
            start = time.perf_counter()
            function(x, m)
            times.append(time.perf_counter() - start)
        return f"{float(f'{1e9 * statistics.median(times) / len(x):.2g}'):,.0f}"

    yield "Statistic", "Largest error", "ns a draw, rho = 4", "ns a draw, rho = 100"
    for name, truth in truths.items():
        function = study.function(name)
        error = np.abs(function(checked, m) - [truth(x, m) for x in checked]).max()
        yield (
            f"`{name}`",
            f"{error:.0e}",
            nanoseconds(function, typical),
            nanoseconds(function, loud),
        )


def plan() -> Rows:
    """One shard in a hundred of a study of 1e11 draws, through each step of its jobs."""
    study = ["--rho=4", "--seed=1", "--keep=F,B"]
    measure(CWROC, "simulate", *study, "-o", "out")  # compiles
    steps = {
        "simulate": [*study, "--draws=5e10", "--shard=99/100", "-o", "shard.h5"],
        "merge": ["shard.h5", "--allow-incomplete", "-o", "out"],
        "roc": ["shard.h5", "--allow-incomplete"],
        "report": ["shard.h5", "--allow-incomplete", "-o", "results"],
    }
    yield "Step", "One shard of 1e9 draws", "Times 100, in core-hours"
    for name, arguments in steps.items():
        seconds, megabytes = measure(CWROC, name, *arguments)
        yield f"`{name}`", f"{seconds:.0f} s, {megabytes:.0f} MB", f"{100 * seconds / 3600:.1f}"
    remove("shard.h5")


def main() -> None:
    # `accuracy` is last: it enlarges this process, whose memory counts in its children's peaks.
    parts = {part.__name__: part for part in (speed, scale, plan, accuracy)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--folder", default=".", help="on the disk to measure")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts):
        parser.error(f"choose from {', '.join(parts)}")
    cpuinfo = Path("/proc/cpuinfo").read_text().splitlines()
    model = next(
        (line.split(": ")[1] for line in cpuinfo if "model name" in line), platform.machine()
    )
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "lalsuite"))
    cores = len(os.sched_getaffinity(0))
    print(f"{model}, {cores} cores; Python {platform.python_version()}, {versions}")
    with tempfile.TemporaryDirectory(dir=Path(arguments.folder).resolve()) as folder:
        os.chdir(folder)
        os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "cache"))
        for name, part in parts.items():
            if name in (arguments.parts or parts):
                print()
                for number, row in enumerate(part()):
                    rule = "\n|" + " --- |" * len(row) if number == 0 else ""
                    print(f"| {' | '.join(row)} |{rule}", flush=True)


if __name__ == "__main__":
    main()
