"""The arguments and options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from spam_explorer.cli.command import FILE, Option


class ByOrder(click.ParamType):  # type: ignore[type-arg]
    """One number for all orders, or some for each: 3, or 1:5,2:2."""

    name = "number"

    def __init__(self, kind: Callable[[str], float]) -> None:
        self.kind = kind

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Read the option."""
        try:
            if ":" not in value:
                return self.kind(value)
            pairs = (part.split(":") for part in value.split(","))
            return {int(order): self.kind(text) for order, text in pairs}
        except ValueError:
            self.fail(f"{value!r}: give a number, or one per order, such as 1:5,2:2.", param, ctx)


def together(*decorators: Option) -> Option:
    """Join options into one decorator."""

    def apply(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _by_order(flag: str, kind: Callable[[str], float], text: str) -> Option:
    return click.option(flag, type=ByOrder(kind), help=f"Paper's method: {text}")


study = click.argument("path", metavar="STUDY", type=FILE)
noise = click.option(
    "--noise",
    metavar="KIND",
    help="none, gaussian:SIGMA, bounded:DELTA, or auto (the default of a new study): "
    "none but the rounding of results that have few digits.",
)
max_queries = click.option(
    "--max-queries",
    type=int,
    metavar="N",
    help="The most evaluations, search and fit together.  [default: no limit; for analyze, 500]",
)
ignore_below = click.option(
    "--ignore-below",
    type=float,
    metavar="SHARE",
    help="Adaptive method: ignore effects below this share of the result's spread, such as 0.01.",
)
correlation = click.option(
    "--correlation",
    type=FILE,
    help="Correlations of inputs: two names and a number in each row, or a matrix with its names.",
)
outputs = click.option(
    "--outputs", metavar="A,B", help="The results to study from now on. All of them are stored."
)
failure_values = click.option(
    "--failure-value",
    "failure_values",
    metavar="X",
    multiple=True,
    callback=lambda _context, _option, given: given or None,
    help="A result that marks a failure, such as -9999, also among those stored. May be repeated.",
)
column = click.option(
    "--column", metavar="NAME", help="The result to use, of several: a heading, or a place from 1."
)
reading = together(
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, if it has several."),
    click.option("--encoding", metavar="NAME", help="The code page, if it is guessed wrongly."),
)
paper = together(
    click.option("--order", type=int, help="Paper's method: the largest term.  [default: 2]"),
    _by_order("--sparsity", int, "the most terms of an order, such as 3 or 1:5,2:2.  [default: 5]"),
    _by_order("--m", int, "the grid has 2m + 1 ticks on an axis.  [default: 3]"),
    _by_order("--n", int, "the number of sign vectors.  [default: planned]"),
    _by_order("--threshold", float, "the size that counts as found.  [default: planned]"),
    _by_order("--repeats", int, "evaluations of each point under Gaussian noise.  [default: 1]"),
)
