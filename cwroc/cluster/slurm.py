"""Slurm: job arrays for the shards, then a job that merges them.

Every path is relative to the job folder, so its name never appears in a job file.
"""

import math
import os
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from cwroc.cluster.folder import shard_name
from cwroc.cluster.plan import Plan, call
from cwroc.config import values
from cwroc.errors import InputError
from cwroc.storage.shares import number_ranges

PROGRAM = "sbatch"

_ARRAY_SIZE = 1000  # by default Slurm refuses an index above 1000
_JOB_IDS = "submitted.txt"


def check(plan: Plan) -> None:
    if "\\" in str(plan.folder.path.resolve()):
        raise InputError("Slurm drops backslashes from the path of a log: choose another folder")
    for directive in plan.directives:
        if not directive.startswith("-"):
            raise values.bad("directive", directive, "give an sbatch option, such as --qos=long")


def is_running(folder: Path) -> bool:
    if not (folder / _JOB_IDS).exists():
        return False
    queued = call(["squeue", "--noheader", "--format=%F", f"--user={os.getuid()}"], folder)
    return not set(queued.split()).isdisjoint((folder / _JOB_IDS).read_text().split())


def job_files(plan: Plan, ask_scheduler: bool) -> dict[str, str]:
    size = _ARRAY_SIZE
    if ask_scheduler:
        config = call(["scontrol", "show", "config"], plan.folder.path)
        if limit := re.search(r"^MaxArraySize\s*=\s*([1-9]\d*)", config, re.MULTILINE):
            size = min(size, int(limit[1]))
    shard_options = _header(plan, "cwroc", plan.cores, plan.shard_memory, plan.seconds)
    merge_options = _header(plan, "cwroc-merge", 1, plan.merge_memory, plan.merge_seconds)
    return {
        "simulate.sbatch": f"""\
{shard_options}
# The argument is the shard that this array's index 0 stands for.
shard=$((SLURM_ARRAY_TASK_ID + ${{1:-0}}))
{plan.simulate_command(f"shards/{shard_name('$shard')}")}
status=$?
if [ "$status" -eq 85 ]; then
    # Out of time: queue again, and go on from the checkpoint.
    scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_${{SLURM_ARRAY_TASK_ID}}"
fi
exit "$status"
""",
        "merge.sbatch": f"{merge_options}\n{plan.merge_commands()}",
        "submit.sh": "\n".join(_submit_lines(plan.shards, size)) + "\n",
    }


def _header(plan: Plan, name: str, cores: int, memory: int, seconds: float) -> str:
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    options = {
        "job-name": name,
        "account": plan.account,
        "partition": plan.partition,
        "ntasks": 1,
        "cpus-per-task": cores,
        "mem": f"{memory}M",
        "time": f"{hours:02}:{minutes:02}:00",
        "open-mode": "append",  # or a requeue would empty the log
    }
    if any(directive.startswith("--mem-per-") for directive in plan.directives):
        del options["mem"]  # Slurm refuses both
    lines = [f"--{key}={value}" for key, value in options.items() if value is not None]
    return "#!/bin/bash\n" + "".join(
        f"#SBATCH {line}\n" for line in [*lines, "--requeue", *plan.directives]
    )


def _submit_lines(shards: list[int], size: int) -> Iterator[str]:
    yield "#!/bin/bash"
    yield "# Submits the shards that were not done when this file was written, then the merge."
    yield 'set -e\ncd -- "$(dirname -- "$0")"'
    yield 'logs="${PWD//%/%%}/logs"  # Slurm expands % anywhere in the path'
    yield f": > {_JOB_IDS}\n"
    yield 'submit() {\n    job=$(sbatch --parsable "$@")'
    yield f'    echo "${{job%%;*}}" >> {_JOB_IDS}\n}}\n'
    for offset, batch in groupby(shards, lambda shard: shard - shard % size):
        indices = number_ranges(shard - offset for shard in batch)
        yield f'submit --output="$logs/%A_%a.log" --array={indices} simulate.sbatch {offset}'
    after = f'--dependency="afterok:$(paste -s -d : {_JOB_IDS})" --kill-on-invalid-dep=yes '
    yield f'submit --output="$logs/merge-%j.log" {after if shards else ""}merge.sbatch'
    yield f'echo "Slurm jobs $(paste -s -d , {_JOB_IDS})"'
