"""cwroc antenna."""

import json
from dataclasses import asdict
from typing import Any

import click

import cwroc
from cwroc.cli import options


@click.command()
@options.detectors
@options.text_format
def antenna(style: str, **given: Any) -> None:
    """Print the antenna matrix of an observation.

    \b
    Example:
      cwroc antenna --detectors H1,L1 --alpha 2 --delta -0.5 --start 756950413 --duration 25h
    """
    from cwroc.analysis.table import format_rows

    matrix = cwroc.antenna_matrix(**options.settings(given))
    row = asdict(matrix) | {"condition_number": matrix.condition_number}
    click.echo(json.dumps(row) if style == "json" else format_rows([row], style).rstrip())
