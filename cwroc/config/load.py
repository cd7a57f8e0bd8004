"""From a config and its overrides to a Study."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cwroc.config import antenna, values
from cwroc.config.populations import (
    SIGNAL_KEYS,
    override_populations,
    read_draws,
    read_populations,
)
from cwroc.config.study import DRAW_COLUMNS, PARAMETERS, Study
from cwroc.config.toml import read_toml
from cwroc.errors import InputError, unknown
from cwroc.model.importance import MIN_PFA
from cwroc.statistics.custom import CustomStatistic
from cwroc.statistics.registry import Function, kind_name, look_up

Config = str | os.PathLike[str] | Mapping[str, Any] | Study | None

MAX_SEED = 2**63 - 1
MAX_STATISTICS = 50

_KEYS = ("seed", "draws", "statistics", "keep", "min_pfa", "antenna", "populations")
_FILE_KEYS = {"timestamps"}  # those of [antenna] that may name files
_DEFAULTS = {"draws": 100_000, "statistics": ["F", "B", "lambda_unif"]}
_RESERVED = (*DRAW_COLUMNS, "weight", "statistics", "parameters", "population", "draw")


def load_study(
    config: Config = None,
    *,
    custom_statistics: Mapping[str, Function] | None = None,
    **overrides: Any,
) -> Study:
    """Read and check a study.

    Parameters
    ----------
    config
        A TOML file, the name of a shipped config such as "paper", a dict laid out like the
        TOML, a Study, or None to give everything as overrides.
    custom_statistics
        Your own statistics by name, each a function of (x, antenna).
    **overrides
        Any top-level or [antenna] key. A population's keys (rho, h0, cosi, psi, phi0,
        signal_only) apply to every signal population.
    """
    given = values.table("the arguments", overrides, (*_KEYS, *antenna.KEYS, *SIGNAL_KEYS))
    given = {key: value for key, value in given.items() if value is not None}
    functions = {
        name: CustomStatistic(name, function)
        for name, function in (custom_statistics or {}).items()
    }
    inherited = config.custom if isinstance(config, Study) else {}
    table = _table(config) | {key: value for key, value in given.items() if key in _KEYS}
    table["antenna"] = antenna.override_antenna(
        values.table("antenna", table.get("antenna", {})),
        {key: value for key, value in given.items() if key in antenna.KEYS},
    )
    table["populations"] = override_populations(table.get("populations", {}), given)

    study = build_study(table, dict.fromkeys([*inherited, *functions], ""))
    fingerprints = dict(config.fingerprints) if isinstance(config, Study) else {}
    fingerprints |= {name: custom.fingerprint(study.antenna) for name, custom in functions.items()}
    inputs = _inputs(config, table["antenna"], functions.values())
    custom: dict[str, Function] = {**inherited, **functions}
    return replace(study, fingerprints=fingerprints, custom=custom, inputs=inputs)


def build_study(table: Mapping[str, Any], fingerprints: Mapping[str, str]) -> Study:
    """Validate a whole config. `fingerprints` names the custom statistics; no code is loaded."""
    table = _DEFAULTS | values.table("the config", table, _KEYS)
    observation = antenna.read_antenna(table.get("antenna", {}))
    draws = read_draws("draws", table["draws"])
    populations = read_populations(table.get("populations", {}), draws, observation.matrix)

    for name in fingerprints:
        if kind_name(name) or name.casefold() in _RESERVED:
            raise InputError(f"the name {name!r} is taken by cwroc: rename your statistic")
    custom = {name.casefold(): name for name in fingerprints}
    names = []
    for typed in [*values.items("statistics", table["statistics"]), *fingerprints]:
        text = unicodedata.normalize("NFC", str(typed)).strip()
        own = text if text in fingerprints else custom.get(text.casefold())
        names.append(own or look_up(text, observation.matrix, populations).name)
    statistics = tuple(dict.fromkeys(names))
    if len(statistics) > MAX_STATISTICS:
        raise InputError(f"{len(statistics)} statistics is past the limit of {MAX_STATISTICS}")

    seed, min_pfa = table.get("seed"), table.get("min_pfa")
    study = Study(
        observation,
        tuple(populations),
        statistics,
        select_columns(table.get("keep"), statistics + DRAW_COLUMNS),
        None if seed is None else values.integer("seed", seed, 0, MAX_SEED),
        None if min_pfa is None else values.probability("min_pfa", min_pfa, MIN_PFA, 0.1),
        fingerprints,
    )
    if study.min_pfa and not study.noise:
        raise InputError("min_pfa applies to the noise population: add [populations.noise]")
    return study


def select_columns(keep: object, columns: tuple[str, ...]) -> tuple[str, ...]:
    """The `columns` that `keep` names, singly or as the groups statistics and parameters."""
    if keep is None:
        return columns
    groups = {
        "statistics": [name for name in columns if name not in _RESERVED],
        "parameters": list(PARAMETERS),
    }
    typed = values.select("column to keep", keep, [*columns, *groups])
    chosen = {column for name in typed for column in groups.get(name, [name])}
    return tuple(column for column in columns if column in chosen)


def _table(config: Config) -> dict[str, Any]:
    if isinstance(config, Study):
        return config.as_table()
    if config is None or isinstance(config, Mapping):
        return dict(config or {})
    path = _find(Path(config))
    table = read_toml(path)
    section = table.get("antenna")
    if isinstance(section, dict) and "timestamps" in section:
        files = values.items("antenna.timestamps", section["timestamps"])
        section["timestamps"] = [path.parent / str(file) for file in files]
    return table


def _inputs(
    config: Config, section: Mapping[str, Any], functions: Iterable[CustomStatistic]
) -> tuple[Path, ...]:
    """Every file that a study was read from."""
    files: list[Any] = list(config.inputs) if isinstance(config, Study) else []
    if isinstance(config, str | os.PathLike):
        files.append(_find(Path(config)))
    for key in _FILE_KEYS & section.keys():
        files += values.items(f"antenna.{key}", section[key])
    files += [file for function in functions for file in function.files]
    paths = (Path(file).absolute() for file in files if isinstance(file, str | os.PathLike))
    return tuple(dict.fromkeys(paths))


def _find(path: Path) -> Path:
    if path.exists() and not path.is_dir():
        return path
    package = Path(__file__).parent.parent
    # A wheel carries configs/ inside the package; a checkout has it alongside.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    shipped = {file.stem: file for file in sorted(folder.glob("*.toml"))}
    if str(path) in shipped:
        return shipped[str(path)]
    raise InputError(f"{unknown('config', str(path), shipped)}, or give the path of a TOML file")
