"""One shard of a study of 1e11 draws, through each step of its jobs."""

from benchmarks.timing import Bench, Rows, count

DRAWS, SHARD_DRAWS = 10**11, 1e8
STUDY = "--rho 4 --seed 1 --keep F,B"


def rows(bench: Bench) -> Rows:
    draws = bench.size(SHARD_DRAWS)
    shards = DRAWS // draws
    steps = {
        "simulate": f"{STUDY} --draws {DRAWS // 2} --shard {shards - 1}/{shards} -o shard.h5",
        "merge": "shard.h5 --allow-incomplete -o out",
        "roc": "shard.h5 --allow-incomplete",
        "report": "shard.h5 --allow-incomplete -o results",
    }
    bench.cwroc(f"simulate {STUDY} -o out")  # compiles
    yield "Step", f"One shard of {count(draws)} draws", f"Times {shards:,}, in core-hours"
    for name, arguments in steps.items():
        cost = bench.cwroc(f"{name} {arguments}")
        yield f"`{name}`", str(cost), f"{shards * cost.seconds / 3600:.1f}"
