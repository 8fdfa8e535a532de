"""What the pictures with a column for each variable share."""

from collections.abc import Iterable, Sequence
from itertools import islice

from spam_explorer.plots import style
from spam_explorer.plots.chart import Chart

NARROW = 480  # pixels


def shown_variables(variables: Sequence[int], needed: Iterable[int], most: int) -> list[int]:
    """Choose up to `most` variables, in order: the needed ones, and the first of the others."""
    chosen = set(islice(dict.fromkeys(j for j in needed if j in variables), most))
    others = islice((j for j in variables if j not in chosen), most - len(chosen))
    return sorted([*chosen, *others])


def note_left_out(chart: Chart, shown: int, count: int) -> None:
    """Say in the lower right corner that only some of the variables are drawn, if that is so."""
    if shown < count:
        text = f"{shown} of the {count:,} variables are shown"
        chart.text(chart.width - 4, chart.height - 9, text, colour=style.MUTED, align="right")
