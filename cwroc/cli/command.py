"""What every command adds to click's: headings in --help, and a meaning for a repeated flag."""

import logging
from collections import defaultdict
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]

PATH = click.Path(path_type=Path, readable=False)

_LIST_METAVARS = ("LIST", "FILES")
_FEW_OPTIONS = 12  # which are quicker to scan with no headings


def group(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


class HeadedOption(click.Option):
    """An option that --help lists under a heading."""

    def __init__(self, *declarations: Any, heading: str, **settings: Any) -> None:
        super().__init__(*declarations, **settings)
        self.heading = heading


class Command(click.Command):
    """A repeated list adds up. Of a repeated single value the last is kept, with a warning."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = list(args)  # parsing empties the list
        rest = super().parse_args(ctx, args)
        for option, given in self._repeated(typed):
            if option.metavar in _LIST_METAVARS:
                joined = ",".join(one.strip().strip("[]") for one in given)
                ctx.params[str(option.name)] = option.process_value(ctx, joined)
            else:
                logging.getLogger(__name__).warning(
                    f"{max(option.opts, key=len)} is given {len(given)} times: "
                    f"only the last, {given[-1]!r}, is used"
                )
        return rest

    def _repeated(self, args: list[str]) -> list[tuple[click.Option, tuple[str, ...]]]:
        """The options for which click has dropped values, and all that was typed for them."""
        options = [option for option in self.params if isinstance(option, click.Option)]
        single = [option for option in options if not (option.is_flag or option.multiple)]
        parameters = [_collecting(one) if one in single else one for one in self.params]
        twin = click.Command(self.name, params=parameters)
        typed = twin.make_context(self.name, args, resilient_parsing=True).params
        found = [(option, typed.get(str(option.name)) or ()) for option in single]
        return [(option, given) for option, given in found if len(given) > 1]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = [(one, one.get_help_record(ctx)) for one in self.get_params(ctx)]
        shown = [(one, row) for one, row in records if row and isinstance(one, click.Option)]
        sections: dict[str, list[tuple[str, str]]] = defaultdict(list, Options=[])
        for option, row in shown:
            heading = option.heading if isinstance(option, HeadedOption) else "Options"
            sections[heading if len(shown) > _FEW_OPTIONS else "Options"].append(row)
        width = min(max(len(row[0]) for _, row in shown), 24)  # one column for all sections
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl([(flag.ljust(width), text) for flag, text in rows], width)


def adopt(command: click.Command) -> click.Command:
    """A plain click command as a `Command`, or a group with each of its own made one."""
    if isinstance(command, click.Group):
        command.commands = {name: adopt(one) for name, one in command.commands.items()}
        return command
    adopted = Command(command.name)
    vars(adopted).update(vars(command))
    return adopted


def _collecting(option: Any) -> click.Option:
    """A copy that keeps every value, as it was typed."""
    twin = copy(option)
    twin.multiple, twin.default, twin.type, twin.callback = True, (), click.STRING, None
    return twin
