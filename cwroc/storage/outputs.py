"""Outputs that are complete or absent, and that replace nothing unless asked to."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cwroc.errors import CwrocError, InputError

PathLike = str | os.PathLike[str]

_MAX_NAME_BYTES = 220  # leaves room for a checkpoint's suffix within the usual 255
_tidy_ups: list[Callable[[], object]] = []


def check_output(output: PathLike, overwrite: bool, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse, before any long work, an output that cannot or must not be written."""
    if len(os.fsencode(Path(output).name)) > _MAX_NAME_BYTES:
        raise InputError(f"the output's name is past {_MAX_NAME_BYTES} bytes: shorten it")
    path = Path(output)
    try:
        if path.exists():
            if not path.is_file():
                raise InputError(f"the output {path} is a folder or a device: name a file")
            if any(Path(source).exists() and path.samefile(source) for source in inputs):
                raise InputError(f"the output {path} is also an input: choose another name")
            if not overwrite:
                raise exists_error(path)
        path = path.resolve() if path.is_symlink() else path
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(
            f"cannot write {output} ({error.strerror}): choose a folder that exists and is writable"
        ) from None
    return path


def make_folder(folder: PathLike) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {folder} ({error.strerror}): choose another"
        ) from None
    return Path(folder)


def exists_error(path: Path) -> InputError:
    return InputError(f"{path} exists: pass --overwrite to replace it, or choose another name")


def check_space(folder: Path, needed: int) -> None:
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"this needs {format_size(needed)} of disk space but {format_size(free)} is free: "
            "use fewer draws, --keep fewer columns, or choose another disk"
        )


def format_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def private_name(path: Path, purpose: str) -> Path:
    """A name beside `path` that no other process uses."""
    return path.with_name(f"{path.name}.{purpose}.{secrets.token_hex(4)}")


@contextmanager
def new_file(output: PathLike, overwrite: bool) -> Iterator[Path]:
    """Yields a temporary path, which becomes `output` if the block succeeds."""
    path = check_output(output, overwrite)
    temporary = private_name(path, "unfinished")
    with finally_or_on_signal(lambda: temporary.unlink(missing_ok=True)), writing(path):
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file)
        publish(temporary, path, overwrite)


def write_text(output: PathLike, text: str, overwrite: bool) -> None:
    with new_file(output, overwrite) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="surrogateescape")


def publish(finished: Path, output: Path, overwrite: bool) -> None:
    """Give a finished file its name in one step."""
    if not overwrite:
        try:
            os.link(finished, output)  # unlike a rename, this fails if the name is taken
        except OSError:  # or the file system has no hard links
            if output.exists():
                raise exists_error(output) from None
        else:
            finished.unlink(missing_ok=True)
            return
    finished.replace(output)


@contextmanager
def writing(output: Path) -> Iterator[None]:
    """Explain a failed write."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = "make room" if full else "check the disk"
        raise CwrocError(
            f"cannot write {output} ({cause}): {mend}, then run the same command again"
        ) from error


@contextmanager
def finally_or_on_signal(tidy_up: Callable[[], object]) -> Iterator[None]:
    _tidy_ups.append(tidy_up)
    try:
        yield
    finally:
        with suppress(OSError):
            tidy_up()
        _tidy_ups.remove(tidy_up)


def tidy_up_now() -> None:
    """For a signal handler that is about to end the process."""
    for tidy_up in reversed(_tidy_ups):
        with suppress(OSError):
            tidy_up()
