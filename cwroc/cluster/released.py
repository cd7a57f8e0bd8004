"""cwroc 1.0.0 kept a submission's options only in its job files, so they are read from there."""

import re
import shlex
from pathlib import Path
from typing import Any

# For each scheduler: its script, the file with its directives, and the line that precedes them.
_FILES = {
    "slurm": ("simulate.sbatch", "simulate.sbatch", "#SBATCH --requeue\n"),
    "htcondor": ("simulate.sh", "simulate.sub", "log = logs/jobs.log\n"),
}
_OPTIONS = {
    "account": r"(?:--account=|accounting_group = )(.+)",
    "partition": r"--partition=(.+)",
    "time": r"--time=(.+)",
    "memory": r"(?:--mem=|request_memory = )(.+)",
    "workers": r"(?:--cpus-per-task=|request_cpus = )(.+)",
}


def read_job_files(folder: Path) -> dict[str, Any]:
    """The entries that the folder's manifest lacks. None are guessed if its files have changed."""
    try:
        scheduler = "htcondor" if "condor_submit_dag" in _text(folder / "submit.sh") else "slurm"
        script, description, last_own_line = _FILES[scheduler]
        own, added = _text(folder / description).split(last_own_line, 1)
        (command,) = re.findall(
            r"^(?:exec )?(.+) -m cwroc .*\\\n(.+)", _text(folder / script), re.M
        )
        (python,), arguments = map(shlex.split, command)
    except (FileNotFoundError, ValueError):
        return {"options": {}, "plugins": []}

    def given(flag: str) -> list[str]:
        return [word.removeprefix(flag) for word in arguments if word.startswith(flag)]

    options = {key: found[1] for key, line in _OPTIONS.items() if (found := re.search(line, own))}
    for max_time in map(float, given("--max-time=")):
        options.setdefault("time", f"{min(max_time / 0.75, max_time + 300)}s")
    line = r"^#SBATCH (.+)" if scheduler == "slurm" else r"^(.+=.*)"
    options |= {"scheduler": scheduler, "directives": re.findall(line, added, re.M)}
    return {"options": options | {"python": python}, "plugins": given("--custom-statistic=")}


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="surrogateescape")
