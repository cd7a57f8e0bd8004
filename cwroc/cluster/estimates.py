"""The memory, in MiB, and the time that jobs need: measured, with room to spare."""

import math

from cwroc.storage.layout import Header

_SLOW_DISK = 10e6  # bytes a second
_SECONDS_PER_CHECKSUM = 100e-6  # of one column of one block; with many segments, blocks are tiny


def shard_memory(shard: Header, cores: int) -> int:
    """For Python and the compiler, each core's block, and each statistic's tables."""
    study = shard.study
    kinds = [study.kind(name) for name in study.statistics]
    tables = sum(1 for kind in kinds if not (kind and kind.of_f))
    block = 30 + len(kinds) + 15 * len(study.observation.detectors) * study.needs_detectors
    block += 30 * (not study.observation.is_plain)
    return 500 + cores * block + 150 * tables + _growing(shard)


def merge_memory(whole: Header, shards: int) -> int:
    per_shard = 0.02 + 0.004 * len(whole.study.populations)
    return 700 + math.ceil(per_shard * shards) + _growing(whole)


def merge_seconds(whole: Header, total_bytes: int) -> float:
    """The merge cannot resume, so it gets time for a slow disk."""
    checksums = sum(extent.blocks * len(extent.columns) for extent in whole.extents.values())
    return 300 + total_bytes / _SLOW_DISK + checksums * _SECONDS_PER_CHECKSUM


def _growing(header: Header) -> int:
    """For each detector's part in each segment, and the list of blocks."""
    observation = header.study.observation
    parts = observation.segments * max(1, len(observation.detectors))
    blocks = sum(extent.blocks for extent in header.extents.values())
    return round((1000 * parts + 100 * blocks) / 2**20)
