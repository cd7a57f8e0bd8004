"""Writing a study's job folder and handing it to the scheduler."""

import logging
import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cwroc.cluster import htcondor, slurm
from cwroc.cluster.folder import JobFolder
from cwroc.cluster.plan import FINISHED, Plan, call, read_memory, read_time, read_word
from cwroc.config import values
from cwroc.config.load import Config, load_study
from cwroc.config.study import Study
from cwroc.errors import InputError
from cwroc.simulation.simulate import MAX_SHARDS, header_for, new_seed
from cwroc.statistics.custom import load_functions, split_reference
from cwroc.storage import outputs

_log = logging.getLogger(__name__)
_SCHEDULERS = {"slurm": slurm, "htcondor": htcondor}


def submit(
    config: Config,
    folder: outputs.PathLike,
    *,
    scheduler: str,
    shards: int | str,
    account: str | None = None,
    partition: str | None = None,
    time: str = "1h",
    memory: str | int | None = None,
    workers: int | str | None = None,
    directives: Sequence[str] = (),
    python: str | None = None,
    custom_files: Sequence[str] = (),
    dry_run: bool = False,
    **overrides: Any,
) -> list[int]:
    """Write job files for a study into `folder` and submit them; returns the shards to be run.

    Calling it again runs only what is missing or damaged. The arguments are those of
    `cwroc submit`; `custom_files` lists custom statistics as "FILE.py:FUNCTION".
    """
    system = _SCHEDULERS[values.choose("scheduler", scheduler, _SCHEDULERS)]
    study = load_study(config, custom_statistics=load_functions(list(custom_files)), **overrides)
    sources = {name: file for file, name in map(split_reference, custom_files)}
    if lacking := study.fingerprints.keys() - sources.keys():
        raise InputError(f"jobs need {', '.join(lacking)} in a file: name it in custom_files")
    directives = [directives] if isinstance(directives, str) else directives
    for directive in directives:
        if not directive.isprintable():
            raise values.bad("directive", directive, "keep it to one line, and repeat the option")
    job = _job_folder(Path(folder), study, values.integer("shards", shards, 1, MAX_SHARDS))
    plan = Plan(
        job,
        [],
        _interpreter(python),
        {name: f"custom_{number}.py" for number, name in enumerate(sources)},
        read_word("account", account),
        read_word("partition", partition),
        read_time(time),
        None if memory is None else read_memory(memory),
        values.integer("workers", 1 if workers is None else workers, 1, 1024),
        tuple(directive.strip() for directive in directives),
    )
    system.check(plan)
    if not dry_run and not shutil.which(system.PROGRAM):
        raise InputError(
            f"{system.PROGRAM} is not found: submit from a login node, or use --dry-run"
        )
    if any(other.is_running(job.path) for other in _SCHEDULERS.values()):
        raise InputError(f"jobs from {job.path} are still queued or running: wait, or cancel them")

    states = [status.state for status in job.shard_statuses()]
    # Once they are merged, the user may have deleted the shards.
    if set(states) in ({"done"}, {"missing"}) and _is_merged(job):
        _log.info("%s is complete, so there is nothing to submit", job.path)
        return []
    plan = replace(plan, shards=[i for i, state in enumerate(states) if state != "done"])
    outputs.make_folder(job.path)
    if not dry_run:
        outputs.check_space(job.path, plan.total_bytes - states.count("done") * plan.shard_bytes)
    _write(plan, system.job_files(plan, ask_scheduler=not dry_run), sources)
    for shard in plan.shards:
        if states[shard] == "damaged":
            _set_aside(job, shard)

    what = f"{len(plan.shards)} of {job.shards} shards and the merge"
    size = outputs.format_size(plan.total_bytes)
    if dry_run:
        _log.info(
            "wrote jobs for %s (%s in all); %s submits them", what, size, job.path / "submit.sh"
        )
    else:
        answer = call(["bash", "submit.sh"], job.path).strip().splitlines()
        _log.info("submitted %s (%s in all): %s", what, size, " ".join(answer[-2:]))
    return plan.shards


def _job_folder(path: Path, study: Study, shards: int) -> JobFolder:
    """The folder's job if it has one, which must then be this very study, or else a new job."""
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        job = JobFolder.read(path)
        study = replace(study, seed=job.study.seed if study.seed is None else study.seed)
        if job.shards != shards or not header_for(job.study).holds_same_draws(header_for(study)):
            what = job.study.difference(study) or "seed, draws or number of shards"
            raise InputError(f"{path} holds a study with another {what}: choose a new folder")
    return JobFolder(path, replace(study, seed=new_seed()) if study.seed is None else study, shards)


def _interpreter(python: str | None) -> str:
    if python is None:
        return sys.executable
    return str(Path(python).absolute()) if "/" in python else python


def _is_merged(job: JobFolder) -> bool:
    return job.merged_status().state == "done" and (job.path / FINISHED).exists()


def _write(plan: Plan, files: dict[str, str], sources: dict[str, Path]) -> None:
    folder = plan.folder.path
    plan.folder.write()
    for name, source in sources.items():
        with outputs.new_file(folder / plan.custom_files[name], overwrite=True) as temporary:
            shutil.copyfile(source, temporary)
    for name, text in files.items():
        outputs.write_text(folder / name, text, overwrite=True)
        if text.startswith("#!"):
            (folder / name).chmod(0o755)


def _set_aside(job: JobFolder, shard: int) -> None:
    path = job.shard_path(shard)
    kept = outputs.private_name(outputs.make_folder(job.path / "damaged") / path.name, "damaged")
    path.rename(kept)
    _log.warning("%s is damaged and will be made again; it is now %s", path, kept)
