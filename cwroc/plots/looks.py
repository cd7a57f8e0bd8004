"""Each statistic's colour, marker and dashes, which follow from its name."""

import math
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from matplotlib.colors import to_hex, to_rgb

from cwroc.config.study import Study

Dashes = tuple[float, ...]
Marker = str | tuple[int, int, int]  # (n, 1, 0) is a star with n points

SOLID: Dashes = ()
DASHED: Dashes = (4, 1.2)
DASH_DOT: Dashes = (4, 1, 1, 1)
DOTTED: Dashes = (1.2, 1)
SHORT: Dashes = (2.4, 1.4)


class Look(NamedTuple):
    colour: str
    marker: Marker
    dashes: Dashes
    hollow: bool = False

    @property
    def line(self) -> dict[str, Any]:
        """Arguments for `plot`. A solid line is wider and beneath, to show under a dashed one."""
        is_slight = isinstance(self.marker, tuple) or self.marker in _CUSTOM_MARKERS
        return {
            "color": self.colour,
            "linestyle": (0, self.dashes) if self.dashes else "-",
            "linewidth": 1.4 if self.dashes else 2,
            "zorder": 2.2 if self.dashes else 2.1,
            "marker": self.marker,
            "markersize": 7 if is_slight else 4.8,
            "markerfacecolor": "white" if self.hollow else self.colour,
        }


# From the colour-blind-safe palettes of Okabe & Ito and Paul Tol. Statistics whose curves tend to
# coincide differ in their dashes.
_PLAIN = {
    "F": Look("#0072B2", "o", SOLID),
    "B": Look("#D55E00", "s", SOLID),
    "B_lal": Look("#009E73", "D", DASHED),
    "lambda_unif": Look("#E69F00", "^", DASHED),
    "beta": Look("#882255", "X", SOLID),
    "bero_whelan": Look("#332288", "<", SHORT),
    "F_weighted": Look("#56B4E9", "h", DASH_DOT),
    "F_AB": Look("#999933", "d", DASHED),
    "F_AB_weighted": Look("#117733", ">", SOLID),
}
# Kinds with parameters have a marker, and a place to start among the varied colours and dashes.
_FAMILIES: dict[str, tuple[Marker, int]] = {
    "lambda_exp": ("v", 9),
    "lambda_peak": ("P", 0),
    "lambda_fermi_dirac": ("p", 3),
    "B_half_gaussian": ((6, 1, 0), 1),
    "optimal": ((5, 1, 0), 0),
    "F_detector": ((4, 1, 0), 0),
    "BSGL": ("H", 0),
}
_VARIED_DASHES = [DASHED, DASH_DOT, DOTTED, SHORT]
_VARIED = ["#AA4499", "#44AA99", "#CC3311", "#555555", "#33BBEE", "#997700"]
_VARIED += ["#EE3377", "#004488", "#228833", "#EE7733", "#7755CC"]
_CUSTOM_MARKERS = ["x", "+", "1", "2"]


def of(name: str, study: Study | None = None) -> Look:
    """The look of a statistic. The study says which names are a user's own."""
    if study is not None and study.kind(name) is None:
        return _custom(name)
    kind, _, parameters = name.partition(":")
    if kind == "standardised":
        raw = of(parameters)
        return Look(_other_shade(raw.colour), raw.marker, (7, 1.2, *raw.dashes[2:]), hollow=True)
    if kind in _FAMILIES:
        marker, place = _FAMILIES[kind]
        place += sum(3**i * _step(part) for i, part in enumerate(parameters.split(":")))
        return Look(_pick(_VARIED, place), marker, _pick(_VARIED_DASHES, place))
    return _PLAIN.get(name) or _custom(name)


def of_all(names: Iterable[str], study: Study) -> dict[str, Look]:
    """As `of`, but where two of a kind would share a colour, the later one takes a free one.

    All the study's statistics take part, so that its figures agree whichever of them they show.
    """
    looks: dict[str, Look] = {}
    for name in dict.fromkeys([*study.statistics, *names]):
        look, kind = of(name, study), study.kind(name)
        if look.colour in (looks[other].colour for other in looks if study.kind(other) is kind):
            used = [other.colour for other in looks.values()]
            look = look._replace(colour=min(_VARIED, key=used.count))
        looks[name] = look
    return looks


def _custom(name: str) -> Look:
    place = zlib.crc32(name.encode())
    return Look(_pick(_VARIED, place), _pick(_CUSTOM_MARKERS, place), (6, 1, 2, 1))


def _pick(choices: list[Any], place: int) -> Any:
    return choices[place % len(choices)]


def _step(parameter: str) -> int:
    """Seven steps a decade give 1, 2, 3, 4, 5, 10 and 20 a colour each."""
    try:
        return round(7 * math.log10(float(parameter)))
    except (ValueError, OverflowError):
        return zlib.crc32(parameter.encode())


def _other_shade(colour: str) -> str:
    """Lighter for a dark colour, and darker for the rest."""
    red, green, blue = to_rgb(colour)
    if 0.3 * red + 0.59 * green + 0.11 * blue < 0.3:
        return to_hex((min(1, 1.6 * red), min(1, 1.6 * green), min(1, 1.6 * blue)))
    return to_hex((0.6 * red, 0.6 * green, 0.6 * blue))
