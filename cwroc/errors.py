"""The errors that users see: each is one line that names the cause and the mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class CwrocError(Exception):
    """A failure that cwroc can explain."""

    exit_code = 1


class InputError(CwrocError, ValueError):
    """A config, argument or file that cannot be used as it is."""

    exit_code = 2


class DamagedFile(InputError):
    """A file that is cut short or fails its checksums."""


class OutOfTime(CwrocError):
    """`max_time` has passed and the work so far is in a checkpoint."""

    exit_code = 85


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    names = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(str(name).casefold(), names, n=1)
    guess = f"did you mean {names[nearest[0]]!r}? Choose" if nearest else "choose"
    return InputError(f"unknown {kind} {name!r}: {guess} from {', '.join(names.values())}")
