"""A researcher's own statistic: a function of (x, antenna), checked at every call."""

import re
from pathlib import Path

import numpy as np

from cwroc.arrays import Array
from cwroc.errors import InputError
from cwroc.model.antenna import AntennaMatrix
from cwroc.statistics import fingerprint
from cwroc.statistics.plugins import Plugin, describe_exception
from cwroc.statistics.plugins import load_functions as load_functions
from cwroc.statistics.plugins import split_reference as split_reference
from cwroc.statistics.registry import Function

MAX_VALUE = 1e300


class CustomStatistic:
    def __init__(self, name: str, function: Function) -> None:
        if not isinstance(name, str) or not re.fullmatch(r"[^\W\d]\w{0,63}", name):
            raise InputError(f"statistic name {name!r}: use up to 64 letters, digits and _")
        self.name, self._plugin = name, Plugin.of(function)

    @property
    def files(self) -> list[Path]:
        """The user's files that its code comes from."""
        return self._plugin.files

    def __call__(self, x: Array, antenna: AntennaMatrix) -> Array:
        with np.errstate(all="ignore"), self._plugin.running() as function:
            try:
                # Copies both ways: the function may change its input or reuse its output.
                values = np.array(np.ma.filled(function(x.copy(), antenna), np.nan))
            except (Exception, SystemExit) as error:
                raise self._fault(f"raised {describe_exception(error)}") from error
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
        """A digest of its code and of its values on fixed data, to notice a change in either."""
        x = fingerprint.quiet_data(antenna)
        values = self(x, antenna)
        if not np.allclose(self(x[:7], antenna), values[:7], 1e-4, 1e-6 * np.abs(values).max()):
            raise self._fault("gave different values for the same data, alone and among others")
        return fingerprint.digest(self._plugin, values, self, antenna)

    def _fault(self, what: str) -> InputError:
        return InputError(
            f"statistic {self.name!r} {what}; it must give one finite number for each row of x"
        )
