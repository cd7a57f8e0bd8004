"""Going on with a job folder that cwroc 1.0.0 made."""

import hashlib
import inspect
import re
import shlex
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cwroc.cluster.plugins import Plugins
from cwroc.config.load import load_study
from cwroc.config.study import Study
from cwroc.statistics.custom.fingerprint import quiet_data
from cwroc.statistics.custom.plugins import Plugin

LAUNCHER = "released_shard.py"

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


def options_in_job_files(folder: Path) -> dict[str, Any]:
    """1.0.0 kept them nowhere else. None are guessed if the files are not as it wrote them."""
    try:
        scheduler = "htcondor" if "condor_submit_dag" in _text(folder / "submit.sh") else "slurm"
        script, description, last_own_line = _FILES[scheduler]
        own, added = _text(folder / description).split(last_own_line, 1)
        command = r"^(?:exec )?(.+) -m cwroc simulate .*\\\n.*--max-time=([\d.e+-]+)"
        ((quoted, max_time),) = re.findall(command, _text(folder / script), re.MULTILINE)
        (python,), seconds = shlex.split(quoted), float(max_time)
    except (FileNotFoundError, ValueError):
        return {}
    options: dict[str, Any] = {"time": f"{min(seconds / 0.75, seconds + 300)}s"}
    options |= {key: found[1] for key, line in _OPTIONS.items() if (found := re.search(line, own))}
    directives = re.findall(r"(?m)^#SBATCH (.+)" if scheduler == "slurm" else r".+=.*", added)
    # An interpreter that an upgrade has removed gives way to this one, unless it is in a container.
    if "/" not in python or Path(python).exists() or "singularity" in added.casefold():
        options["python"] = python
    return options | {"scheduler": scheduler, "directives": directives}


def plugin_copies(names: Iterable[str]) -> list[str]:
    return [f"custom_{number}.py:{name}" for number, name in enumerate(names)]


def has_released_plugins(references: Sequence[str]) -> bool:
    return any(reference.startswith("custom_") for reference in references)


def unchanged_plugins(folder: Path, stored: Study, study: Study) -> Plugins | None:
    """The folder's own copies, if they are both the code of `study` and what made `stored`."""
    copies = Plugins.in_folder(folder, plugin_copies(stored.fingerprints))
    loaded = load_study(stored, custom_statistics=copies.functions)
    released = {name: _fingerprint(copies, loaded, name) for name in copies.functions}
    if (loaded.fingerprints, released) != (study.fingerprints, stored.fingerprints):
        return None
    return replace(copies, to_copy={Path(LAUNCHER): Path(__file__).with_name(LAUNCHER)})


def _fingerprint(copies: Plugins, study: Study, name: str) -> str:
    plugin = Plugin.of(copies.functions[name])
    values = plugin(quiet_data(study.antenna), study.antenna)
    text = " ".join(f"{float(value):.5g}" for value in values)
    with suppress(OSError, TypeError), plugin.running() as function:
        text += inspect.getsource(function)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="surrogateescape")
