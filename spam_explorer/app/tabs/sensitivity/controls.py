"""The controls that describe a sweep, and the check that a page may run it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets

from spam_explorer.app.admission import MAX_TERMS
from spam_explorer.app.limits import Limits
from spam_explorer.app.panel import Panel, Widget, box, set_visible, styled
from spam_explorer.app.state import State
from spam_explorer.app.tabs.sensitivity.choices import checked
from spam_explorer.app.widgets.base import deferred
from spam_explorer.experiments.experiment import Experiment, split
from spam_explorer.plots.sweeps import in_words
from spam_explorer.sweeps import ranges
from spam_explorer.sweeps.grid import Sweep


def number_box(panel: Panel, label: str, value: float, action: Callable[[Any], object]) -> Widget:
    """Make a short field, for whole numbers if `value` is one."""
    field = ipywidgets.IntText if isinstance(value, int) else ipywidgets.FloatText
    return panel.bind(styled(deferred(field)(value, description=label), "spam-short"), action)


class AxisControls(Panel):
    """The setting of the axis "x" or "y", and its values."""

    def __init__(self, state: State, label: str, axis: str) -> None:
        super().__init__(state)
        self.name, self._axis = "n", axis
        self._menu = self.menu(label, [], self._choose)
        self._first, self._last = (
            number_box(self, end, 1.0, partial(self._type, end)) for end in ("from", "to")
        )
        self._count = number_box(self, "values", ranges.STEPS, partial(self._type, "values"))
        self._span = box("spam-row", self._first, self._last, self._count)
        self.widget = box("spam-row", self._menu, self._span)

    def show(self, choices: dict[str, Any], experiment: Experiment) -> None:
        """Offer the settings of an experiment, and suggest the ends that are not chosen."""
        names, name = ranges.setting_names(experiment), choices[self._axis]
        self.name = name if name in names else split(name)[0]
        self._menu.options = tuple((in_words(name), name) for name in names)
        self._menu.value, self._count.value = self.name, choices[f"{self._axis}_values"]
        set_visible(self._span, self.name != "solver")
        if self.name != "solver":
            low, high = ranges.suggested_span(experiment, self.name, self.state.limits.d)
            first, last = (choices[f"{self._axis}_{end}"] for end in ("from", "to"))
            self._first.value = low if first is None else first
            self._last.value = min(high, self._most(experiment)) if last is None else last

    def values(self, experiment: Experiment) -> list[Any]:
        """Return the values to sweep, if the page allows them."""
        label, most = in_words(self.name), self._most(experiment)
        ends = sorted(end.value for end in (self._first, self._last))
        if ends[1] > most and self.name != "solver":
            raise ValueError(
                f"{label} goes up to {ends[1]:,g}, and this page allows {most:,}: lower “to”."
            )
        return ranges.spaced(self.name, ends[0], ends[1], self._count.value)

    def _most(self, experiment: Experiment) -> int:
        terms = MAX_TERMS // max(len(experiment.sizes), 1)
        bounds = {"d": self.state.limits.d, "sparsity": terms}
        return bounds.get(split(self.name)[0], 10**9)

    def _choose(self, name: str) -> None:
        self._change(name, {f"{self._axis}_{end}": None for end in ("from", "to")})

    def _type(self, field: str, value: float) -> None:
        key = f"{self._axis}_{field}"
        label = "The number of values" if field == "values" else f"“{field}”"
        self._change(self.name, {key: checked(label, key, value)})

    def _change(self, name: str, changes: dict[str, Any]) -> None:
        changes[self._axis] = name
        self.state.sweep = replace(self.state.sweep, **changes)


def check_total(sweeps: Sequence[Sweep], limits: Limits, report: Callable[[int], object]) -> None:
    """Hold all trials together to the queries that the page allows one run."""
    total = 0
    for sweep in sweeps:
        for cell in range(sweep.cells):
            report(0)
            with suppress(ValueError):  # such trials fail before their first query
                plan = sweep.trial(cell, 0).plan
                plan.check_cost(limits.queries, limits.megabytes, "")
                total += sweep.trials * plan.queries
    if total > limits.queries:
        raise ValueError(
            f"This sweep needs about {total:,} queries, and this page allows {limits.queries:,}: "
            "lower “values” or “Trials each”."
        )
