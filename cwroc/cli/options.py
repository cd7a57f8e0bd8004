"""Options that several commands share: one meaning has one name.

Values stay text here. `cwroc.config` reads them, exactly as it does a config file's.
"""

import logging
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

import cwroc
from cwroc.errors import InputError

Decorator = Callable[[Any], Any]

PATH = click.Path(path_type=Path, readable=False)


def group(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def output(what: str, required: bool = True, metavar: str = "FILE") -> Decorator:
    return click.option("-o", "--output", type=PATH, required=required, metavar=metavar, help=what)


config = click.argument("config", required=False, type=PATH)
files = click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace an existing output, once the new one is whole."
)
run_files = group(
    files,
    click.option("--allow-incomplete", is_flag=True, help="Go on although shards are missing."),
)
figure = group(output("The figure: .pdf, .png or .svg."), overwrite)

statistics = click.option("--statistics", metavar="LIST", help="Such as F,B,lambda_exp:2.")
populations = click.option("--populations", metavar="LIST", help="Only these populations.")
noise = click.option(
    "--noise",
    metavar="LIST",
    help="The populations that set thresholds, and their shares: noise:0.9,line:0.1.",
)
versus = click.option(
    "--versus", metavar="STAT", help="Give differences in p_det from this statistic."
)
confidence = click.option("--confidence", default="0.95", metavar="P", help="Of the intervals.")
text_format = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"], case_sensitive=False),
    default="table",
    help="Of what is printed.",
)
workers = click.option(
    "--workers",
    metavar="N",
    help="Cores to use.  [default: all that are granted; 1 for each submitted job]",
)
keep = click.option(
    "--keep",
    metavar="LIST",
    help="Only these columns: any statistic, kappa, ln_likelihood, rho, h0, strain, cosi, psi, "
    "phi0, alpha, delta, mismatch, data, or the groups statistics and parameters.  [default: all]",
)
custom_statistic = click.option(
    "--custom-statistic",
    "custom_files",
    multiple=True,
    metavar="FILE.py:FUNCTION",
    help="Add your own function of (x, antenna). May be repeated.",
)

detectors = group(
    click.option("--detectors", metavar="LIST", help="Of H1, L1, V1, K1, G1 and your own sites."),
    click.option(
        "--site",
        "sites",
        multiple=True,
        metavar="NAME=LAT,LON,XAZ,YAZ",
        help="A site of your own: latitude, east longitude, and its arms' azimuths east of north.",
    ),
    click.option("--sqrt-psd", metavar="LIST", help="Relative noise level of each detector."),
    click.option("--alpha", metavar="ANGLE", help="Right ascension: radians, 83.6deg or 05:34:32."),
    click.option("--delta", metavar="ANGLE", help="Declination: radians, 22deg or +22:00:52."),
    click.option("--start", metavar="GPS", help="Start of the data, in GPS seconds."),
    click.option("--duration", metavar="TIME", help="Length of the data: seconds, 25h or 10d."),
    click.option(
        "--timestamps",
        metavar="FILES",
        help="Instead of --start and --duration: one file, or one for each detector.",
    ),
    click.option("--tsft", metavar="TIME", help="Length of a block of data.  [default: 1800]"),
    click.option("--coherence-time", metavar="TIME", help="Cut the data into segments this long."),
    click.option("--segments", metavar="N|FILE", help="Or into N, or at listed starts and ends."),
    click.option("--sky", metavar="all", help="A new position for each draw, over the whole sky."),
    click.option("--asd", metavar="LIST", help="sqrt(S): 4e-24 or a noise curve, for all or each."),
    click.option("--psd", metavar="LIST", help="Instead of --asd: the power S."),
    click.option("--frequency", metavar="HZ", help="Where noise curves are read."),
)

# What a study draws and computes. Each overrides the config.
study = group(
    config,
    click.option("--seed", metavar="N", help="[default: a new one, which is recorded]"),
    statistics,
    custom_statistic,
    click.option("--rho", metavar="X", help="Optimal SNR: a number, or '[low,high]' for uniform."),
    click.option("--h0", metavar="X", help="Instead of --rho: the amplitude h0 sqrt(T/S)."),
    click.option("--strain", metavar="X", help="Or the strain, such as 3e-26; needs --asd."),
    click.option("--depth", metavar="X", help="Or the depth sqrt(S)/strain."),
    click.option("--rho-prior", metavar="PRIOR", help="Or exp:2, peak:4 or fermi_dirac:5:1."),
    click.option("--mismatch", metavar="X", help="Share of rho^2 that is lost.  [default: 0]"),
    click.option("--emission", metavar="MODEL", help="triaxial or rotation.  [default: triaxial]"),
    click.option("--line", metavar="DETECTOR", help="Seen by this detector alone, or by any one."),
    click.option("--cosi", metavar="X", help="Cosine of the inclination.  [default: [-1,1]]"),
    click.option(
        "--psi", metavar="ANGLE", help="Radians, pi/8 or 22.5deg.  [default: [-pi/4,pi/4]]"
    ),
    click.option("--phi0", metavar="ANGLE", help="Initial phase.  [default: [0,2pi]]"),
    *(
        click.option(f"--{name}", name, metavar="X", help=f"Antenna matrix.  [default: {default}]")
        for name, default in zip("ABCE", (0.154, 0.234, -0.0104, 0), strict=True)
    ),
    detectors,
)

# What a run file holds.
stored = group(
    click.option("--draws", metavar="N", help="Of each population, such as 1e7.  [default: 1e5]"),
    click.option("--min-pfa", metavar="P", help="Importance-sample the noise to reach this p_fa."),
    click.option("--signal-only", is_flag=True, default=None, help="Add no noise to the signals."),
    keep,
)


def settings(given: dict[str, Any], load_code: bool = True) -> dict[str, Any]:
    """The library's arguments for the options that were given."""
    result = {key: value for key, value in given.items() if value not in (None, ())}
    if "sites" in result:
        result["sites"] = dict(map(_site, result["sites"]))
    if load_code and "custom_files" in result:
        from cwroc.statistics.custom import load_functions

        result["custom_statistics"] = load_functions(result.pop("custom_files"))
    return result


def _site(text: str) -> tuple[str, dict[str, str]]:
    name, _, typed = text.partition("=")
    angles = typed.split(",")
    if len(angles) != 4:
        raise InputError(f"--site {text!r}: write NAME=LATITUDE,LONGITUDE,X_AZIMUTH,Y_AZIMUTH")
    return name, dict(zip(("latitude", "longitude", "x_azimuth", "y_azimuth"), angles, strict=True))


def open_run(paths: Any, allow_incomplete: bool) -> "cwroc.Run":
    opened = cwroc.open_run(paths, allow_incomplete=allow_incomplete)
    for note in opened.notes:
        logging.getLogger(__name__).warning(note)
    return opened


def command_line() -> str:
    """The command as given, to record in a result. Folders are cut: they often name the user."""
    context = click.get_current_context()
    words = context.command_path.split()
    for parameter in context.command.params:
        name = parameter.name or ""
        if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
            continue
        value = context.params[name]
        given = value if isinstance(value, tuple) else (value,)
        for one in given[:20]:
            if isinstance(parameter, click.Option):
                words.append(parameter.opts[-1])
            if isinstance(one, Path) or name in (
                "custom_files",
                "timestamps",
                "segments",
                "asd",
                "psd",
            ):
                words.append(",".join(Path(part).name for part in str(one).split(",")))
            elif one is not True:
                words.append(str(one))
        words += ["..."] * (len(given) > 20)
    return shlex.join(words)
