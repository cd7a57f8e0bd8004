"""Joining shards, or runs that differ only in seed, into one file."""

from __future__ import annotations

import logging
from dataclasses import replace

from cwroc.progress import progress
from cwroc.storage import outputs
from cwroc.storage.run import Run, RunLike, open_run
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
            for block, columns in enumerate(run.blocks(name)):
                writer.write(name, block, columns)
                writer.sync_if_due()
                advance(len(extent.rows(block)))
    _log.info("wrote %s from %d file(s)", path, len(run.paths))
    return open_run(path, allow_incomplete=True)
