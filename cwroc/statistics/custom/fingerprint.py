"""A digest of a user's statistic, which keeps draws from before and after an edit apart.

It covers the code, wherever that lies, and the values on fixed data. Those see what the code
cannot, such as a cut that is read from a file or from the environment.
"""

import hashlib
import warnings

import numpy as np

from cwroc.arrays import Array
from cwroc.errors import InputError
from cwroc.model.antenna import AntennaMatrix, apply
from cwroc.model.data import Data
from cwroc.model.draws import draw_block
from cwroc.model.matrices import Matrices, cholesky, coloured
from cwroc.model.observation import Observation
from cwroc.model.population import Population, Range
from cwroc.statistics.custom.plugins import Plugin
from cwroc.statistics.f import f_statistic
from cwroc.statistics.kind import Function

_ROWS = 64
_LOUD_BATCHES = 8
_LOUD_F = (3, 1e6)  # in steps of 2.5%


def quiet_data(antenna: AntennaMatrix) -> Array:
    """Data of the kind in any study, on which a statistic must work."""
    return apply(antenna.cholesky, _scattered(_ROWS) * np.geomspace(0.5, 6, _ROWS)[:, None])


def varied_data() -> tuple[Array, Matrices]:
    """Draws of one segment, each with a matrix of another size and shape."""
    u = _scattered(2 * _ROWS)[_ROWS:].T[..., None]
    A, B = 0.003 * 100 ** u[0], 0.003 * 100 ** u[0] * 5 ** u[1]
    C = 0.95 * u[2] * np.sqrt(A * B)
    matrices = Matrices(A, B, C, A * B - C * C)
    y = (_scattered(_ROWS) * np.geomspace(0.5, 20, _ROWS)[:, None]).T[..., None]
    return np.stack(coloured(cholesky(A, C, matrices.determinant), y), axis=-1), matrices


def draws_like(x: Array, observation: Observation) -> Data:
    """Whole draws, scaled so that their summed F rises in the same fine steps as that of `x`."""
    population = Population("/probe", len(x), rho=Range(3, 15))
    data = draw_block(population, observation, 0, 0).data
    wanted = f_statistic(x[: len(data.x)], observation.typical) + 2 * (observation.segments - 1)
    scale = np.sqrt(wanted / f_statistic(data.x, data.antenna).sum(axis=1))[:, None, None]

    def scaled(part: Data) -> Data:
        return Data(
            part.x * scale, part.antenna, lambda: {n: scaled(p) for n, p in part.detectors.items()}
        )

    return scaled(data)


def digest(plugin: Plugin, quiet_values: Array, statistic: Function, antenna: AntennaMatrix) -> str:
    # Few digits, because processors round differently.
    values = [f"{value:.5g}" for value in quiet_values]
    for x in np.split(_loud_data(antenna), _LOUD_BATCHES):
        values += _loud_values(statistic, x, antenna)
    sources, settings = plugin.dependencies()  # last, since a call may import more
    files = sorted({hashlib.sha256(source).hexdigest() for source in sources.values()})
    return hashlib.sha256(ascii([values, files, settings]).encode()).hexdigest()[:16]


def _scattered(rows: int) -> Array:
    """Numbers with no pattern, which no version of NumPy will change."""
    return np.sin(np.arange(4.0 * rows) ** 2 + 1).reshape(rows, 4)


def _loud_data(antenna: AntennaMatrix) -> Array:
    y = _scattered(_ROWS * _LOUD_BATCHES)
    lengths = np.sqrt(2 * np.geomspace(*_LOUD_F, len(y)) / (y**2).sum(axis=1))
    return apply(antenna.cholesky, y * lengths[:, None])


def _loud_values(statistic: Function, x: Array, antenna: AntennaMatrix) -> list[str]:
    """A statistic may overflow or refuse here, since the study may hold nothing so loud."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return [f"{value:.3g}" for value in statistic(x, antenna)]
    except InputError:
        return ["fails"]
