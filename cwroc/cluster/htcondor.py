"""HTCondor: a DAG of self-checkpointing shards and a merge, all with file transfer.

Every path is relative to the job folder, so its name never appears in a job file.
"""

import math
import re
from pathlib import Path

from cwroc.cluster.folder import shard_name
from cwroc.cluster.plan import Plan
from cwroc.config import values
from cwroc.errors import InputError, OutOfTime
from cwroc.storage.writer import checkpoint_name

PROGRAM = "condor_submit_dag"

_SCRATCH_MEGABYTES = 100  # for logs, figures and compiled code
# A job may have no home, so caches go in its sandbox.
_PREAMBLE = """\
#!/bin/sh
export XDG_CACHE_HOME="$PWD/.cache" MPLCONFIGDIR="$PWD/.cache/matplotlib"
"""


def check(plan: Plan) -> None:
    if plan.partition:
        raise InputError("HTCondor has no partitions: use --directive 'requirements = ...'")
    for directive in plan.directives:
        if not re.fullmatch(r"\+?[\w.]+\s*=.*[^\\]", directive):
            raise values.bad("directive", directive, "give a submit command, as key = value")


def is_running(folder: Path) -> bool:
    return (folder / "study.dag.lock").exists()


def job_files(plan: Plan, ask_scheduler: bool) -> dict[str, str]:
    output = shard_name("$(shard)")
    shard = {
        "arguments": "$(shard)",
        "transfer_input_files": ", ".join(["study.toml", *plan.custom_files.values()]),
        "transfer_output_files": output,
        "transfer_output_remaps": f'"{output} = shards/{output}"',
        "checkpoint_exit_code": OutOfTime.exit_code,
        "transfer_checkpoint_files": checkpoint_name(Path(output)),
    }
    merge = {"transfer_input_files": "shards", "transfer_output_files": "run.h5, results"}
    return {
        "simulate.sh": f"{_PREAMBLE}shard=$1\nexec {plan.simulate_command(shard_name('$shard'))}\n",
        "simulate.sub": _description(
            plan,
            "simulate",
            "shard-$(shard)",
            plan.cores,
            plan.shard_memory,
            plan.shard_bytes,
            shard,
        ),
        "merge.sh": _PREAMBLE + plan.merge_commands(),
        "merge.sub": _description(
            plan, "merge", "merge", 1, plan.merge_memory, plan.total_bytes, merge
        ),
        "study.dag": _dag(plan.shards),
        "submit.sh": f"""\
#!/bin/sh
# -force starts afresh: the DAG lists only the shards that were not done when it was written.
cd -- "$(dirname -- "$0")" && exec {PROGRAM} -force study.dag
""",
    }


def _description(
    plan: Plan, script: str, log: str, cores: int, memory: int, disk: int, particular: dict
) -> str:
    commands = {
        "universe": "vanilla",
        "executable": f"{script}.sh",
        "environment": f'"OMP_NUM_THREADS={cores} PATH=/usr/local/bin:/usr/bin:/bin"',
        "accounting_group": plan.account,
        "request_cpus": cores,
        "request_memory": f"{memory}MB",
        "request_disk": f"{math.ceil(1.1 * disk / 2**20) + _SCRATCH_MEGABYTES}MB",
        "should_transfer_files": "YES",
        "when_to_transfer_output": "ON_EXIT",
        **particular,
        "output": f"logs/{log}.out",
        "error": f"logs/{log}.err",
        "log": "logs/jobs.log",
    }
    lines = [f"{key} = {value}" for key, value in commands.items() if value is not None]
    return "\n".join([*lines, *plan.directives, "queue"]) + "\n"


def _dag(shards: list[int]) -> str:
    lines = []
    for shard in shards:
        lines += [f"JOB shard{shard} simulate.sub", f'VARS shard{shard} shard="{shard}"']
    lines.append("JOB merge merge.sub")
    if shards:
        lines.append(f"PARENT {' '.join(f'shard{shard}' for shard in shards)} CHILD merge")
    lines.append(f"RETRY ALL_NODES 2 UNLESS-EXIT {InputError.exit_code}")
    return "\n".join(lines) + "\n"
