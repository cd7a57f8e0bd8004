"""The errors that users see: each is one line that names the cause and the mend.

Write a message for the command line, as "pass --overwrite". A Python caller reads it as
"pass overwrite=True". Put other people's text in quotes, which keeps it as it is.
"""

import re
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_END = r"(?=[,;:.?)]*(?:\s|$))"
_VERBATIM = (
    r"""(?<!\w)'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|`[^`]*+`""",  # quoted text
    r"\([^()]*+(?:\([^()]*+\)[^()]*+)*+\):",  # a cause, in brackets before the mend
    r"\b(?:sbatch|condor_\w+|\w*Error|Exception): [^;]*",  # another program's message
    r"\b(?:sbatch|condor_\w+|lalpulsar_\w+|pip|cwroc [a-z-]+)"  # a whole command to type
    r"(?: '[^']*'| [^\s,;:]+)*? -(?:[^,;:]|[,;:](?! ))*",
)
_FLAG = rf"(?<![^\s(])--(?P<flag>[ABCE]|[a-z][a-z\d]*+(?:-[a-z\d]++)*+){_END}"
_NOT_IN_A_PATH = r"(?! \S*\.(?:h5|toml|pdf|png|svg|csv)\b)"
_VALUE = rf"""(?: (?P<value>'[^']*'|"[^"]*"|\[[^]]*]|[-+]?\w\S*?{_END}))?"""
_WORDS = re.compile("|".join([*_VERBATIM, _FLAG + _NOT_IN_A_PATH + _VALUE]))

_NUMBERS = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?|\[.*]|'.*'|\".*\"|N|P")
_SWITCHES = ("overwrite", "allow_incomplete", "dry_run", "signal_only", "quick")
_PLURAL = ("custom_statistic", "directive", "site")
# A plain word is a value after these flags, and after any other it is the rest of the sentence.
_TAKE_WORDS = re.compile(
    "versus|sky|line|prior|emission|statistics|populations|noise|merge|column|method"
)
_PROSE = re.compile(r"a|an|the|and|or|but|to|too|out|is|are|as|for|in|of|with|needs|takes|instead")

_command_line = False


@contextmanager
def on_command_line() -> Iterator[None]:
    """Meanwhile, messages keep their flags."""
    global _command_line
    before, _command_line = _command_line, True
    try:
        yield
    finally:
        _command_line = before


def for_caller(message: str) -> str:
    """The message as it is on the command line, or else with keyword arguments for its flags."""
    return message if _command_line else _WORDS.sub(_as_keyword, message)


def _as_keyword(words: re.Match[str]) -> str:
    if not words["flag"]:
        return words[0]
    keyword, value = words["flag"].replace("-", "_"), words["value"] or ""
    keyword += "s" * (keyword in _PLURAL)
    if keyword in _SWITCHES:
        return f"{keyword}=True {value}".rstrip()
    is_word = re.fullmatch(r"[a-z][a-z'-]*", value)
    if not value or (is_word and (not _TAKE_WORDS.fullmatch(keyword) or _PROSE.fullmatch(value))):
        return f"{keyword} {value}".rstrip()
    return f"{keyword}={value}" if _NUMBERS.fullmatch(value) else f'{keyword}="{value}"'


class CwrocError(Exception):
    """A failure that cwroc can explain."""

    exit_code = 1

    def __str__(self) -> str:
        return for_caller(super().__str__())


class InputError(CwrocError, ValueError):
    """A config, argument or file that cannot be used as it is."""

    exit_code = 2


class DamagedFile(InputError):
    """A file that is cut short or fails its checksums."""


class OutOfTime(CwrocError):
    """`max_time` has passed and the work so far is in a checkpoint."""

    exit_code = 85


def quote(value: object, length: int = 60) -> str:
    """A user's value as a message shows it: short, whatever its size or depth."""
    short = reprlib.Repr()
    short.maxlevel, short.maxlist, short.maxstring, short.maxother = 3, 30, 1000, 1000
    try:
        shown = short.repr(str(value) if isinstance(value, str) else value)
    except ValueError:  # an integer of thousands of digits
        return "..."
    shown = " ".join(shown.splitlines())
    closing = shown[-1] if isinstance(value, str) else ""
    return shown if len(shown) < length else f"{shown[: length - 3]}...{closing}"


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    names = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(str(name)[:200].casefold(), names, n=1)
    guess = f"did you mean {names[nearest[0]]!r}? Choose" if nearest else "choose"
    choices = ", ".join(names.values())
    return InputError(f"unknown {kind} {quote(name, 200)}: {guess} from {choices}")
