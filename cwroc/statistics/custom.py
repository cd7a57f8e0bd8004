"""A researcher's own statistic: a function of (x, antenna), checked at every call."""

import hashlib
import inspect
import re
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from cwroc.arrays import Array
from cwroc.errors import InputError, unknown
from cwroc.model.antenna import AntennaMatrix, apply
from cwroc.statistics.registry import Function

MAX_VALUE = 1e300

# Users' code need not be thread-safe.
_one_at_a_time = threading.Lock()


class CustomStatistic:
    def __init__(self, name: str, function: Function) -> None:
        if not isinstance(name, str) or not re.fullmatch(r"[^\W\d]\w{0,63}", name):
            raise InputError(f"statistic name {name!r}: use up to 64 letters, digits and _")
        self.name, self._function = name, function

    def __call__(self, x: Array, antenna: AntennaMatrix) -> Array:
        with _one_at_a_time, np.errstate(all="ignore"):
            try:
                # Copies both ways: the function may change its input or reuse its output.
                values = np.array(np.ma.filled(self._function(x.copy(), antenna), np.nan))
            except (Exception, SystemExit) as error:
                raise self._fault(f"raised {type(error).__name__}: {error}") from error
        if values.shape != (len(x),):
            raise self._fault(f"returned shape {values.shape} for x of shape {x.shape}")
        if values.dtype.kind not in "fiub":
            raise self._fault(f"returned {values.dtype} values")
        values = values.astype(np.float64)
        if (bad := ~(np.abs(values) <= MAX_VALUE)).any():
            value = "NaN" if np.isnan(values[bad][0]) else f"{values[bad][0]:g}"
            raise self._fault(f"returned {value} for x = {x[bad][0].tolist()}")
        return values

    def fingerprint(self, antenna: AntennaMatrix) -> str:
        """A digest of the source and of its values on fixed data, to notice a changed function."""
        y = np.sin(np.arange(256.0) ** 2 + 1).reshape(64, 4) * np.geomspace(0.5, 6, 64)[:, None]
        x = apply(antenna.cholesky, y)
        values = self(x, antenna)
        if not np.allclose(self(x[:7], antenna), values[:7], 1e-4, 1e-6 * np.abs(values).max()):
            raise self._fault("gave different values for the same data, alone and among others")
        # Few digits, because processors round differently.
        text = " ".join(f"{value:.5g}" for value in values)
        with suppress(OSError, TypeError):
            text += inspect.getsource(self._function)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def _fault(self, what: str) -> InputError:
        return InputError(
            f"statistic {self.name!r} {what}; it must give one finite number for each row of x"
        )


def split_reference(reference: str) -> tuple[Path, str]:
    """The file and the function's name in FILE.py:FUNCTION."""
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f"custom statistic {reference!r}: write it as FILE.py:FUNCTION")
    if not Path(file).is_file():
        raise InputError(f"custom statistic {name!r}: there is no file {file}; check the path")
    return Path(file), name


def load_functions(references: list[str] | tuple[str, ...]) -> dict[str, Function]:
    """Run the Python files that the user named on the command line, and take their functions."""
    functions = {}
    for file, name in map(split_reference, references):
        try:
            namespace = _execute(file)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"custom statistic {name!r}: {file} raised {type(error).__name__}: {error}"
            ) from error
        if not callable(namespace.get(name)):
            known = [key for key, value in namespace.items() if callable(value)]
            raise unknown(f"function in {file}:", name, known)
        if name in functions:
            raise InputError(f"two custom statistics are named {name!r}: rename one")
        functions[name] = namespace[name]
    return functions


def _execute(file: Path) -> dict[str, Any]:
    """Unlike an import, this trusts no stale bytecode and writes none."""
    module = ModuleType(f"_cwroc_custom_{len(sys.modules)}")
    module.__file__ = str(file.absolute())
    sys.modules[module.__name__] = module
    exec(compile(file.read_bytes(), module.__file__, "exec"), vars(module))
    return vars(module)
