"""Options that take a list of numbers, as --x 0:25:101 and --t 100 400 do."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import click

# A word that continues a list: numbers, in Fortran's notation too, joined by commas or colons.
# Letters after a colon are the spacing of a range.
_NUMERIC = re.compile(r"(?:-?(?:[\d.]+(?:[eEdD][+-]?\d+)?|inf|(?<=:)[A-Za-z]+)[,:]?)+")


class Numbers(click.ParamType):
    """Numbers apart by commas or blanks.

    START:STOP:COUNT stands for evenly spaced ones, and START:STOP:COUNT:log for an even factor.
    """

    name = "numbers"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> list[float]:
        from cases import InputError

        items = value.replace(",", " ").split() or [value]
        try:
            return [number for item in items for number in _expand(item)]
        except InputError as error:
            self.fail(str(error), param, ctx)


def _expand(item: str) -> list[float]:
    from cases import InputError, Range
    from cases.files import numerals
    from cases.model.parts import as_axis

    words = item.split(":")
    parts: list[Any] = [numerals.parse(word) for word in words[:3]] + list(words[3:])
    if None in parts or len(parts) not in (1, 3, 4):
        raise InputError(f"{item!r} is neither a number nor START:STOP:COUNT[:log]")
    if len(parts) == 1:
        return parts
    return as_axis("range", Range(*parts)).tolist()


def numbers_option(*names: str, help: str) -> Callable[[Any], Any]:
    """The option may be repeated. The command gets one list, or None."""
    return click.option(*names, type=Numbers(), multiple=True, callback=_flatten, help=help)


def _flatten(
    _: click.Context, __: click.Parameter, groups: Sequence[list[float]]
) -> list[float] | None:
    return [number for group in groups for number in group] or None


class CommandWithLists(click.Command):
    """Lets a list of numbers run over several words, as in --t 100 400."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        list_options = [param for param in self.params if isinstance(param.type, Numbers)]
        flags = {flag for option in list_options for flag in option.opts}
        joined: list[str] = []
        for word in args:
            in_a_list = len(joined) > 1 and joined[-2] in flags
            if in_a_list and _NUMERIC.fullmatch(word):
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)
