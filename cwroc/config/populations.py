"""The [populations.NAME] sections."""

from collections.abc import Callable
from functools import partial
from typing import Any

from cwroc.config import values
from cwroc.errors import InputError
from cwroc.model.antenna import AntennaMatrix
from cwroc.model.population import MAX_RHO, Population

MAX_POPULATIONS = 1000
MAX_DRAWS = 10**12

_READERS: dict[str, Callable[[str, object], float]] = {
    "rho": partial(values.number, low=0, high=MAX_RHO),
    "h0": partial(values.number, low=0, high=1e12),
    "cosi": partial(values.number, low=-1, high=1),
    "psi": values.angle,
    "phi0": values.angle,
}
SIGNAL_KEYS = (*_READERS, "signal_only")


def read_draws(key: str, value: object) -> int:
    return values.integer(key, value, 1, MAX_DRAWS)


def override_populations(sections: object, given: dict[str, Any]) -> dict[str, Any]:
    """The sections with the `given` keys set in each signal population, of which there is one."""
    tables = {
        name: values.table(f"populations.{name}", section)
        for name, section in values.table("populations", sections).items()
    }
    if signal := {key: value for key, value in given.items() if key in SIGNAL_KEYS}:
        names = [name for name, table in tables.items() if table.keys() & {"rho", "h0"}]
        if not names:
            tables, names = (tables or {"noise": {}}) | {"signal": {}}, ["signal"]
        replaced = ("rho", "h0") if signal.keys() & {"rho", "h0"} else ()
        for name in names:
            tables[name] = {k: v for k, v in tables[name].items() if k not in replaced} | signal
    if "draws" in given:
        for table in tables.values():
            table.pop("draws", None)
    return tables


def read_populations(sections: object, draws: int, antenna: AntennaMatrix) -> list[Population]:
    tables = values.table("populations", sections)
    if not tables:
        raise InputError(
            "the study has no populations: give a config with [populations.NAME] sections, "
            "such as paper, or give --rho or --h0"
        )
    if len(tables) > MAX_POPULATIONS:
        raise InputError(f"{len(tables)} populations is past the limit of {MAX_POPULATIONS}")
    populations = [_read(name, section, draws, antenna) for name, section in tables.items()]
    if len({population.name for population in populations}) < len(populations):
        raise InputError("two population names differ only in how an accent is typed: rename one")
    return populations


def _read(name: str, section: object, draws: int, antenna: AntennaMatrix) -> Population:
    name = values.name("population", name)
    key = f"populations.{name}"
    table = values.table(key, section, (*SIGNAL_KEYS, "draws"))
    if "rho" in table and "h0" in table:
        raise InputError(f"{key} has both rho and h0, but each fixes the other: remove one")
    ranges: dict[str, Any] = {
        parameter: values.interval(f"{key}.{parameter}", table[parameter], read)
        for parameter, read in _READERS.items()
        if parameter in table
    }
    population = Population(
        name,
        read_draws(f"{key}.draws", table.get("draws", draws)),
        signal_only=values.boolean(f"{key}.signal_only", table.get("signal_only", False)),
        **ranges,
    )
    if population.is_noise and (population.parameters or population.signal_only):
        raise InputError(f"{key} has {population.description} but no signal: add rho or h0")
    if population.signal_only and population.amplitude.high < 1e-12:
        raise InputError(f"{key} has neither signal nor noise: raise its amplitude")
    if population.h0 and 0 < population.h0.high < 1e-12:
        raise values.bad(f"{key}.h0", table["h0"], "this is h0 sqrt(T/S), not strain; rescale it")
    if population.largest_rho(antenna) > MAX_RHO:
        raise values.bad(f"{key}.h0", table["h0"], f"lower it, to keep rho below {MAX_RHO:g}")
    return population
