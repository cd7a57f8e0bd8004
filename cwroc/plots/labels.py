"""The words and symbols on figures, in Matplotlib's mathtext."""

import textwrap
from collections.abc import Collection

import numpy as np

from cwroc.analysis.thresholds.background import Background
from cwroc.config.study import Study
from cwroc.model import rho_priors
from cwroc.model.population import Population, Range
from cwroc.statistics.registry import kind_of

# A population's rho is always written rho_opt. A bare rho is the paper's, and must say so.
PAPER_RHO = r"as in Wette 2021: $\rho = \sqrt{2}\,\rho_\mathrm{opt}$"

# The symbols of settings, and of the parameters of statistics.
_SYMBOLS = {
    "p_fa": r"p_\mathrm{fa}",
    "p_det": r"p_\mathrm{det}",
    "rho": r"\rho_\mathrm{opt}",
    "h0": r"h_0\sqrt{T/\mathcal{S}}",
    "strain": "h_0",
    "depth": r"\sqrt{\mathcal{S}}/h_0",
    "asd": r"\sqrt{\mathcal{S}}",
    "cosi": r"\cos\iota",
    "psi": r"\psi",
    "phi0": r"\phi_0",
    "alpha": r"\alpha",
    "delta": r"\delta",
    "RHO0": r"\rho_0",
    "RHOC": r"\rho_c",
    "H": "H",
    "MU": r"\mu",
    "SIGMA": r"\sigma",
    "FSTAR": r"\mathcal{F}_*",
    "ODDS": "o",
}
_NOUNS = {"rho": "optimal SNR", "h0": "amplitude", "strain": "strain", "depth": "depth"}
_NOUNS |= {"p_fa": "false-alarm probability", "p_det": "detection probability"}
_NOUNS |= {"alpha": "right ascension", "delta": "declination"}
_UNITS = dict.fromkeys(("psi", "phi0", "alpha", "delta"), "rad")
_UNITS |= dict.fromkeys(("depth", "asd"), r"Hz$^{-1/2}$") | {"frequency": "Hz", "psd": "1/Hz"}
_UNITS |= {"start": "GPS seconds"}
_TIME_UNITS = {"days": 86400, "hours": 3600, "min": 60}
_PRIOR_NAMES = {"exp": "exponential", "peak": "peaked", "fermi_dirac": "Fermi-Dirac"}
_PRIOR_SCALES = {scale for scales in rho_priors.PARAMETERS.values() for scale in scales}
_AMPLITUDES = {"rho", "h0", "strain", "depth", "rho_prior"}
_TITLE_WIDTH, _HEADING_WIDTH = 44, 72  # in characters

NOISE_KEYS = {"frequency", "asd", "psd"}  # the settings of the noise level
P_DET = f"${_SYMBOLS['p_det']}$"


def literal(text: str) -> str:
    """Users' text, kept out of mathtext. Matplotlib hides a label that starts with _."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def number(value: float, digits: int = 4) -> str:
    """For use between dollar signs."""
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if not exponent:
        return mantissa
    return (mantissa + r"{\times}") * (mantissa != "1") + f"10^{{{int(exponent)}}}"


def axis(key: str, unit: str = "") -> str:
    """What an axis of this setting or result is, with its unit."""
    words = [_NOUNS.get(key, ""), f"${_SYMBOLS[key]}$"] if key in _SYMBOLS else [_words(key)]
    unit = unit or (PAPER_RHO if key in _PRIOR_SCALES else _UNITS.get(key, ""))
    return " ".join(filter(None, [*words, unit and f"({unit})"]))


def setting(key: str, value: Range | float, digits: int = 4) -> str:
    low, high = value if isinstance(value, Range) else (value, value)
    relation = rf"\in [{number(low, 3)}, {number(high, 3)}]"
    relation = f"= {number(low, digits)}" if low == high else relation
    text = f"${_SYMBOLS[key]} {relation}$" if key in _SYMBOLS else f"{_words(key)} ${relation}$"
    text = f"{key} {text}" if key in ("strain", "depth") else text
    return f"{text} {_UNITS[key]}" if _UNITS.get(key, "rad") != "rad" else text


def statistic(name: str, study: Study | None = None) -> str:
    """Its symbol and its parameters. The study says which names are a user's own."""
    if (kind := study.kind(name) if study else kind_of(name)) is None:
        return literal(name)
    family, _, rest = name.partition(":")
    if family == "standardised":
        return f"standardised {statistic(rest)}"
    if not rest:
        return f"${kind.symbol}$"
    # The last parameter takes what is left: a name with colons, or one odds for each detector.
    typed = zip(kind.parameters, rest.split(":", len(kind.parameters) - 1), strict=False)
    return f"${kind.symbol}$ ({', '.join(_parameter(*pair) for pair in typed)})"


def comparison(column: str, versus: str, study: Study) -> str:
    """The axis of the column difference, or of gain in percent."""
    if column == "gain":
        return f"gain in depth over {statistic(versus, study)} (%)"
    return f"{P_DET} $-$ {P_DET} of {statistic(versus, study)}"


def time_unit(seconds: float) -> tuple[str, int]:
    """The unit that suits a time, and its length in seconds."""
    return next((unit for unit in _TIME_UNITS.items() if seconds >= 2 * unit[1]), ("s", 1))


def search(study: Study, without: Collection[str] = ()) -> str:
    """The observation, `without` the settings that the figure varies. A bare matrix gives ""."""
    observation, varied = study.observation, set(without)
    parts = [literal("+".join(observation.detectors))]
    if observation.segments > 1 and not varied & {"segments", "coherence_time", "duration"}:
        parts.append(f"{observation.segments:,} segments")
        if observation.network:
            lengths = observation.network.segments.lengths
            parts[-1] += f" of {'up to ' * bool(np.ptp(lengths) > 1)}{_time(lengths.max())}"
    elif observation.duration and "duration" not in varied:
        parts.append(f"{_time(observation.duration)} of data in all")
    if observation.position:
        angles = dict(zip(("alpha", "delta"), observation.position, strict=True))
        parts += [setting(key, angle) for key, angle in angles.items() if key not in varied]
    parts += ["whole sky"] * observation.is_all_sky
    if observation.asd and not varied & NOISE_KEYS:
        parts.append(setting("asd", observation.asd, 3))
    return _flow("", [part for part in parts if part], _HEADING_WIDTH)


def background(chosen: Background) -> str:
    """What set the thresholds, where a reader might wonder."""
    if chosen.is_default and not chosen.study.lines:
        return ""
    used = [p for p in chosen.study.populations if p.name in chosen.shares]
    parts = [
        f"{100 * chosen.shares[p.name]:.3g}% " * (len(used) > 1)
        + ("Gaussian noise" if p.is_noise else f"{literal(p.name)} ({', '.join(_describe(p))})")
        for p in used
    ]
    return "thresholds from " + "\nand ".join(parts) + " alone" * (len(used) == 1)


def title(population: Population, without: Collection[str] = ()) -> str:
    """Its name and what it is, `without` the settings that the figure varies."""
    *name, last = map(literal, textwrap.wrap(population.name, 36))
    return "\n".join([*name, _flow(f"{last}:", _describe(population, without), _TITLE_WIDTH)])


def _flow(start: str, parts: list[str], width: int) -> str:
    """A list with commas, broken into lines between its parts."""
    lines = [start]
    for position, part in enumerate(parts):
        lines[-1] += "," * bool(position)
        if _width(f"{lines[-1]} {part}") > width:
            lines.append(part)
        else:
            lines[-1] += f" {part}"
    return "\n".join(lines).strip().removesuffix(":")


def _describe(population: Population, without: Collection[str] = ()) -> list[str]:
    if population.is_noise:
        return ["Gaussian noise alone"]
    hidden = {*without, *(_AMPLITUDES if _AMPLITUDES & set(without) else ())}
    parts = [setting(*given) for given in population.parameters.items() if given[0] not in hidden]
    if (prior := population.rho_prior) and "rho_prior" not in hidden:
        scales = map(setting, rho_priors.PARAMETERS[prior.kind], prior.scales)
        parts.insert(0, f"{_PRIOR_NAMES[prior.kind]} prior ({', '.join(scales)})")
    if line := population.line:
        parts.append(f"in {'any one detector' if line == 'any' else literal(line) + ' alone'}")
    elif free := [key for key in ("cosi", "psi") if key not in (*population.parameters, *hidden)]:
        parts.append("any orientation" if len(free) == 2 else f"any ${_SYMBOLS[free[0]]}$")
    parts += ["emission at the rotation frequency"] * (population.emission == "rotation")
    return parts + ["no noise"] * population.signal_only


def _parameter(name: str, text: str) -> str:
    if name == "DETECTOR":
        return f"$X$ = {literal(text)}"
    if name not in _SYMBOLS:
        return literal(text)
    if text == name:  # a scan varies it
        return f"${_SYMBOLS[name]}$ varied"
    return f"${_SYMBOLS[name]} = {', '.join(number(float(one), 6) for one in text.split(':'))}$"


def _time(seconds: float) -> str:
    unit, size = time_unit(seconds)
    if unit == "days" and seconds % size and seconds < 10 * size:
        unit, size = "hours", 3600
    return f"{seconds / size:.4g} {unit}"


def _words(key: str) -> str:
    return literal(key.replace("_", " "))


def _width(text: str) -> int:
    """Roughly, in characters: mathtext shrinks to about half of its source."""
    return sum(len(part) // (1 + i % 2) for i, part in enumerate(text.split("$")))
