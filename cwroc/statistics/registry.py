"""The statistics that a config can name. Adding one takes a module and a line in KINDS."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from cwroc.arrays import Array
from cwroc.errors import InputError, unknown
from cwroc.model.antenna import AntennaMatrix
from cwroc.model.population import Population
from cwroc.statistics.b import check_half_gaussian, ln_b_half_gaussian, ln_b_statistic
from cwroc.statistics.b_lal import b_lal_statistic
from cwroc.statistics.bero_whelan import ln_bero_whelan
from cwroc.statistics.beta import beta_statistic, check_long_wavelength
from cwroc.statistics.f import f_statistic
from cwroc.statistics.lambda_prior import ln_lambda_fermi_dirac
from cwroc.statistics.lambdas import ln_lambda_exp, ln_lambda_peak, ln_lambda_unif
from cwroc.statistics.optimal import check_population, ln_optimal

Function = Callable[[Array, AntennaMatrix], Array]

PARAMETER_LIMITS = (1e-3, 1e4)


@dataclass(frozen=True)
class Kind:
    """A family of statistics, named KIND or KIND:PARAMETER:..."""

    function: Callable[..., Array]  # of (x, antenna, *parameters), or of (F, *parameters)
    symbol: str  # in Matplotlib's mathtext
    description: str
    parameters: tuple[str, ...] = ()
    of_f: bool = False  # an increasing function of F alone
    check: Callable[..., None] | None = None  # of (antenna, *parameters); refuses what is undefined


# A figure's colours follow this order, so add at the end.
KINDS = {
    "F": Kind(lambda F: F, r"\mathcal{F}", "the F-statistic (not 2F)", of_f=True),
    "B": Kind(ln_b_statistic, r"\mathcal{B}", "ln of the B-statistic"),
    "B_lal": Kind(b_lal_statistic, r"\mathcal{B}_\mathrm{LAL}", "LALSuite's Bstat column"),
    "lambda_unif": Kind(
        ln_lambda_unif, r"\Lambda^\mathrm{unif}", "ln Lambda, uniform prior", of_f=True
    ),
    "lambda_exp": Kind(
        ln_lambda_exp, r"\Lambda^\mathrm{exp}", "ln Lambda, exponential prior", ("RHO0",), of_f=True
    ),
    "lambda_peak": Kind(
        ln_lambda_peak, r"\Lambda^\mathrm{peak}", "ln Lambda, peaked prior", ("RHOC",), of_f=True
    ),
    "optimal": Kind(
        ln_optimal,
        r"\mathrm{optimal}",
        "ln of the Neyman-Pearson statistic",
        ("POPULATION",),
        check=check_population,
    ),
    "B_half_gaussian": Kind(
        ln_b_half_gaussian,
        r"\mathcal{B}_H",
        "ln B, half-Gaussian prior on h0",
        ("H",),
        check=check_half_gaussian,
    ),
    "beta": Kind(
        beta_statistic, r"\beta", "x.x, the weak-signal limit of B", check=check_long_wavelength
    ),
    "bero_whelan": Kind(
        ln_bero_whelan,
        r"\mathcal{B}_\mathrm{BW}",
        "ln B(x)/B(0) by Bero & Whelan",
        check=check_long_wavelength,
    ),
    "lambda_fermi_dirac": Kind(
        ln_lambda_fermi_dirac,
        r"\Lambda^\mathrm{FD}",
        "ln Lambda, Fermi-Dirac prior",
        ("MU", "SIGMA"),
        of_f=True,
    ),
}


@dataclass(frozen=True)
class Statistic:
    """A kind with its parameters, under the one name that files and tables use for it."""

    name: str
    kind: Kind
    arguments: tuple[Any, ...]

    def __call__(self, x: ArrayLike, antenna: AntennaMatrix) -> Array:
        inputs = [f_statistic(x, antenna)] if self.kind.of_f else [x, antenna]
        return self.kind.function(*inputs, *self.arguments)


def statistic(name: str, x: ArrayLike, antenna: AntennaMatrix) -> Array:
    """Any built-in statistic of data `x`, by the name that a config uses: "B_half_gaussian:5".

    For "optimal:POPULATION", which needs a study, use `study.function(name)(x, antenna)`.
    """
    return look_up(name, antenna, [])(x, antenna)


def kind_of(name: str) -> Kind | None:
    """The kind of a stored statistic, or None for a user's own."""
    return KINDS.get(name.partition(":")[0])


def kind_name(text: str) -> str | None:
    """The kind that `text` names in any letter case."""
    typed = text.partition(":")[0].strip().casefold()
    return next((name for name in KINDS if name.casefold() == typed), None)


def look_up(text: str, antenna: AntennaMatrix, populations: Sequence[Population]) -> Statistic:
    """The statistic that `text` names, if it is defined for this study."""
    if (name := kind_name(text)) is None:
        error = unknown("statistic", text.partition(":")[0].strip(), KINDS)
        raise InputError(f"{error}, or pass your own with --custom-statistic")
    kind = KINDS[name]
    typed = [part.strip() for part in text.split(":", max(1, len(kind.parameters)))[1:]]
    if len(typed) != len(kind.parameters):
        raise InputError(f"statistic {text!r}: write it as {':'.join([name, *kind.parameters])}")
    arguments: list[Any] = []
    for parameter, value in zip(kind.parameters, typed, strict=True):
        if parameter == "POPULATION":
            signals = {population.name: population for population in populations}
            if value not in signals:
                raise unknown(f"population in {name}:", value, signals)
            arguments.append(signals[value])
            name += f":{value}"
        else:
            arguments.append(_number(text, parameter, value))
            name += f":{arguments[-1]!r}".removesuffix(".0")
    if kind.check:
        try:
            kind.check(antenna, *arguments)
        except InputError as error:
            raise InputError(f"statistic {name}: {error}") from None
    return Statistic(name, kind, tuple(arguments))


def _number(name: str, parameter: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    low, high = PARAMETER_LIMITS
    if not low <= value <= high:
        raise InputError(
            f"statistic {name!r}: {parameter} must be a number from {low:g} to {high:g}"
        )
    return value
