"""Compare the cost of exact ln B with that of LALSuite's resampling F-statistic.

    python scripts/benchmark_real_search.py

It needs `pip install -e ".[peers]"`. Each call is at a new sky position, so B's time includes
all work for a new matrix. Times are CPU times on one core.
"""

import math
import statistics
import time
from typing import Any, NamedTuple

import numpy as np

from cwroc import from_lalsuite, ln_b_statistic

START = 1238166018
HOURS = 24
SFT_LENGTH = 1800
FREQUENCY = 100.0
FREQUENCIES = 200_000
STEP = 1 / (2 * HOURS * 3600)
POSITIONS = 21


class Costs(NamedTuple):
    """Medians over sky positions; times are in nanoseconds for each frequency."""

    f: float
    b: float
    ratio: float


def noise_search() -> tuple[Any, int]:
    """LALSuite's input for a resampling search of H1 and L1 noise, and the number of SFTs."""
    import lal
    import lalpulsar
    from solar_system_ephemerides import body_ephemeris_path

    ephemerides = lalpulsar.InitBarycenter(
        *(str(body_ephemeris_path(body, "DE405")) for body in ("earth", "sun"))
    )
    times = lalpulsar.MakeMultiTimestamps(lal.LIGOTimeGPS(START), HOURS * 3600, SFT_LENGTH, 0, 2)
    catalog = lalpulsar.MultiAddToFakeSFTCatalog(None, lal.CreateStringVector("H1", "L1"), times)
    noise = lalpulsar.MultiNoiseFloor()
    noise.length, noise.sqrtSn[:2] = 2, 1e-23
    options = lalpulsar.FstatOptionalArgs(lalpulsar.FstatOptionalArgsDefaults)
    options.FstatMethod = lalpulsar.FMETHOD_RESAMP_BEST
    options.injectSqrtSX = options.assumeSqrtSX = noise
    options.randSeed = 1
    band = FREQUENCY - 0.02, FREQUENCY + FREQUENCIES * STEP + 0.02
    search = lalpulsar.CreateFstatInput(catalog, *band, STEP, ephemerides, options)
    return (search, ephemerides), catalog.length  # LALSuite does not keep the ephemerides alive


def real_search() -> Costs:
    import lal
    import lalpulsar

    (search, _ephemerides), sfts = noise_search()
    point = lalpulsar.PulsarDopplerParams()
    point.refTime, point.fkdot[0] = lal.LIGOTimeGPS(START), FREQUENCY
    results = lalpulsar.FstatResults()
    wanted = lalpulsar.FSTATQ_2F | lalpulsar.FSTATQ_FAFB
    rng = np.random.default_rng(1)
    costs = []
    for _ in range(POSITIONS + 1):
        point.Alpha, point.Delta = rng.uniform(0, 2 * math.pi), math.asin(rng.uniform(-1, 1))
        start = time.process_time()
        lalpulsar.ComputeFstat(results, search, point, FREQUENCIES, wanted)
        middle = time.process_time()
        ln_b_statistic(*from_lalsuite(results, sfts=sfts))
        f, b = middle - start, time.process_time() - middle
        costs.append((f / FREQUENCIES * 1e9, b / FREQUENCIES * 1e9, b / f))
    # The first call loads compiled code on one side and plans the FFT on the other.
    return Costs(*map(statistics.median, zip(*costs[1:], strict=True)))


if __name__ == "__main__":
    f, b, ratio = real_search()
    print(f"{HOURS} hours of H1+L1, {FREQUENCIES:,} frequencies at each sky position")
    print(f"LALSuite's F: {f:.0f} ns a frequency; ln B: {b:.0f} ns; ratio: {ratio:.2f}")
