"""A bar on a terminal, and at most ten plain lines in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_log = logging.getLogger(__name__)
_QUIET_SECONDS = 10


@contextmanager
def progress(total: int, done: int = 0, unit: str = "draws") -> Iterator[Callable[[int], object]]:
    """Yields a function to call with each further number of draws, or other `unit`s."""
    if sys.stderr.isatty():
        from tqdm import tqdm
        from tqdm.contrib.logging import logging_redirect_tqdm

        with (
            tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=unit == "draws") as bar,
            logging_redirect_tqdm([logging.getLogger("cwroc")]),
        ):
            yield bar.update
        return
    logged, logged_at = done, time.monotonic()

    def advance(draws: int) -> None:
        nonlocal done, logged, logged_at
        done += draws
        if done - logged >= total / 10 and time.monotonic() - logged_at >= _QUIET_SECONDS:
            logged, logged_at = done, time.monotonic()
            _log.info("%d%% done", 100 * done // total)

    yield advance
