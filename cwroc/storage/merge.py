"""Joining shards, or runs that differ only in seed, into one file."""

import logging
from dataclasses import replace

import numpy as np

from cwroc.progress import progress
from cwroc.storage import outputs
from cwroc.storage.run import Run, RunLike, Splitter, open_run
from cwroc.storage.writer import run_writer

_log = logging.getLogger(__name__)


def merge(
    run: RunLike,
    output: outputs.PathLike,
    *,
    overwrite: bool = False,
    command: str = "cwroc.merge()",
) -> Run:
    """Write the draws of several files as one, in order of seed and shard."""
    run = open_run(run)
    path = outputs.check_output(output, overwrite, run.paths)
    header = replace(run.header, command=command)
    with (
        run_writer(path, header, overwrite, resumable=False) as writer,
        progress(header.draws) as advance,
    ):
        for name, extent in header.extents.items():
            sources = {column: Splitter(run.chunks(name, column)) for column in extent.columns}
            for block in range(extent.blocks):
                size = len(extent.rows(block))
                columns = {c: np.concatenate([*source.take(size)]) for c, source in sources.items()}
                writer.write(name, block, columns)
                writer.sync_if_due()
                advance(size)
    _log.info("wrote %s from %d file(s)", path, len(run.paths))
    return open_run(path, allow_incomplete=True)
