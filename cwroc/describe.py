"""What a file or a job folder holds, and how far it has got."""

from collections.abc import Iterator
from pathlib import Path

from cwroc.analysis.curves import is_curves_file, load_curves
from cwroc.analysis.table import format_rows
from cwroc.cluster.folder import JobFolder
from cwroc.cluster.status import STATES, Status, status_of
from cwroc.config.study import Study
from cwroc.storage import outputs
from cwroc.storage.run_file import RunFile
from cwroc.storage.shares import describe_missing, number_ranges
from cwroc.storage.writer import checkpoints_of, list_checkpoints


def info(path: outputs.PathLike, *, quick: bool = False) -> str:
    """Describe a run file, shard, checkpoint, curves file or job folder.

    All data are checked against their checksums, unless `quick`.
    """
    path = Path(path)
    lines = _folder(path, not quick) if path.is_dir() else _file(path, not quick)
    return "".join(f"{line}\n" for line in lines)


def _file(path: Path, verify: bool) -> Iterator[str]:
    checkpoints = checkpoints_of(path)
    if any(path in paths for paths in list_checkpoints(path.parent).values()):
        checkpoints = [path]
    if not checkpoints and is_curves_file([path]):
        yield from _curves(path)
        return
    status = status_of(path, checkpoints, verify)
    if status.header is None and status.state == "damaged":
        RunFile(path)  # raises the error that explains it
    yield f"{path}: {_state(status, verify)}"
    if (header := status.header) is None:
        return
    yield f"made by: cwroc {header.version}: {header.command}"
    if header.imported_from:
        yield from (f"imported from: {origin}" for origin in header.imported_from)
    else:
        shares = [str(share) for share in header.shares]
        yield "holds: " + "; ".join(shares[:10]) + "; ..." * (len(shares) > 10)
    if len(header.shares) > 1 and (missing := describe_missing(header.shares)):
        yield f"incomplete: {missing}"
    yield from (f"note: {note}" for note in header.notes)
    yield from _study(header.study, [extent.draws for extent in header.extents.values()])


def _folder(path: Path, verify: bool) -> Iterator[str]:
    folder = JobFolder.read(path)
    statuses = folder.shard_statuses(verify)
    percent = int(100 * sum(status.fraction for status in statuses) / len(statuses))
    yield f"{path}: {folder.shards} shards of seed {folder.study.seed}, {percent}% written"
    for state in STATES:
        if shards := [i for i, status in enumerate(statuses) if status.state == state]:
            yield f"  {state}: {number_ranges(shards)} ({len(shards)} of {folder.shards})"
    merged = folder.merged_status(verify)
    where = "not yet made" if merged.state == "missing" else _state(merged, verify)
    yield f"merged run.h5: {where}"
    if versions := sorted({status.header.version for status in statuses if status.header}):
        yield f"made by: cwroc {', '.join(versions)}"
    yield from _study(folder.study, [population.draws for population in folder.study.populations])


def _curves(path: Path) -> Iterator[str]:
    curves = load_curves(path)
    yield f"{path}: ROC curves for p_fa from {curves['p_fa'].min():.3g}"
    areas = {(row["population"], row["statistic"]): row["auc"] for row in curves.rows}
    rows = [{"population": p, "statistic": s, "AUC": area} for (p, s), area in areas.items()]
    yield from format_rows(rows, "table", curves.notes).splitlines()


def _state(status: Status, verified: bool) -> str:
    if status.state == "partial":
        return f"partial, {int(100 * status.fraction)}% written"
    if status.state == "done":
        return "done, checksums " + ("verified" if verified else "not read")
    return status.state


def _study(study: Study, draws: list[int]) -> Iterator[str]:
    antenna, observation = study.antenna, study.observation
    elements = ", ".join(f"{name} = {getattr(antenna, name):.6g}" for name in "ABCE")
    yield f"antenna: {elements}; condition number {antenna.condition_number:.4g}"
    yield from (f"  {key}: {value}" for key, value in observation.derived_from.items())
    if observation.duration:
        yield f"data: {observation.duration:g} s over all detectors"
    yield f"statistics: {', '.join(study.statistics)}"
    yield f"stored columns: {', '.join(study.keep)}"
    if study.min_pfa:
        yield f"noise is importance-sampled down to p_fa = {study.min_pfa:g}"
    yield "populations:"
    for population, count in zip(study.populations, draws, strict=True):
        yield f"  {population.name}: {count:,} draws, {population.description}"
