"""Reading TOML as people save it, and writing it back."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cwroc.errors import InputError
from cwroc.text import PLAIN, UNDECODABLE, open_text

MAX_CONFIG_SIZE = 1_000_000

_STRING_OR_COMMENT = re.compile(
    r'''("""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)'''
)
_STRAIGHT_QUOTES = str.maketrans("“”‘’", "\"\"''")


def read_toml(path: Path) -> dict[str, Any]:
    with open_text(path) as stream:
        text = stream.read(MAX_CONFIG_SIZE + 1)
    if text.startswith(f"{UNDECODABLE}HDF"):
        raise InputError(f"{path} is an HDF5 file: give a TOML config here")
    if len(text) > MAX_CONFIG_SIZE:
        raise InputError(f"{path} is past the 1 MB limit for a config: is it the right file?")
    parts = _STRING_OR_COMMENT.split(text)
    parts[::2] = [code.translate(PLAIN).translate(_STRAIGHT_QUOTES) for code in parts[::2]]
    text = "".join(part for part in parts if not part.startswith("#"))
    if UNDECODABLE in text:
        line = text[: text.index(UNDECODABLE)].count("\n") + 1
        raise InputError(f"{path}, line {line}, is in an unknown encoding: save it as UTF-8")
    try:
        return parse_toml(text)
    except RecursionError:
        raise InputError(f"{path} has brackets nested too deeply: is it the right file?") from None
    except ValueError as error:
        raise InputError(f"{path}{_explain(str(error), text)}") from None


class _Typed(str):
    """A decimal number as it was typed, so that 100.000 draws can be queried."""

    def __repr__(self) -> str:
        return str(self)


def parse_toml(text: str) -> dict[str, Any]:
    return tomllib.loads(text, parse_float=_Typed)


def _explain(error: str, text: str) -> str:
    lines = text.rstrip().split("\n")
    found = re.search(r"at line (\d+)", error)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:80]
    key, equals, value = (part.strip() for part in line.partition("="))
    if "overwrite" in error or "twice" in error:
        mend = "this is given twice; remove one"
    elif re.fullmatch(r"[-+]?\d[\d.]*(,\d+)+\S*", value):
        mend = f"the comma in {key} is ambiguous; write decimals as 0.5 and thousands as 1000"
    elif equals and value and not set(value) & set("\"'[{"):
        mend = f'put the value in quotes, as {key} = "{value}"'
    elif line.startswith("[") and not equals and not re.search("['\"]", line):
        mend = 'write [section], with quotes round a name that has spaces or accents: [a."b c"]'
    else:
        mend = f"{error.partition(' (at')[0]}; write TOML, as key = value with text in quotes"
    return f", line {number}: cannot read {line!r}: {mend}"


def write_toml(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> str:
    """Numbers, text, lists and nested tables: all that a config holds."""
    sections = {key: value for key, value in table.items() if isinstance(value, Mapping)}
    lines = [f"{_key(k)} = {_value(v)}\n" for k, v in table.items() if k not in sections]
    if path and (lines or not sections):
        lines.insert(0, f"\n[{'.'.join(map(_key, path))}]\n")
    return "".join(lines + [write_toml(value, (*path, key)) for key, value in sections.items()])


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object) -> str:
    # For these types JSON's syntax is TOML's, but for one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
