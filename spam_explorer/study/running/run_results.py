"""Store what the evaluations of one run give, and say which of several results is studied."""

import shlex
import warnings
from collections.abc import Sequence

from spam_explorer.printing import listed
from spam_explorer.study.formats.records import Transaction
from spam_explorer.study.results import outputs
from spam_explorer.tables.values import PointResult

_MOST_UNNAMED_LINES = 12  # more are a log, unless they are asked for


class RunResults:
    """The results of one run, in which `names` or a `column` may have been chosen."""

    def __init__(self, names: Sequence[str], column: str | None) -> None:
        self._names, self._column = names, column
        self._is_chosen = bool(names) or column is not None
        self._is_labelled: bool | None = None
        self._has_compared = False
        self._explanation = ""

    def width(self, file: Transaction) -> int:
        """Return how many results each evaluation should give, or 0 if that is not known."""
        count = max(len(outputs.Outputs(file).columns), len(self._names))
        return count if count > 1 else 0

    def choose_stored(self, file: Transaction) -> None:
        """Study the chosen names, or raise a ValueError if no stored results can bear them."""
        known = outputs.Outputs(file)
        if self._names and file.columns_with_values():
            headings = known.columns if known.is_named else [None]
            first, *others = (PointResult(0.0, heading=heading) for heading in headings)
            known.admit(first._replace(others=tuple(others)), self._names, None, alone=True)
            known.choose(self._names)

    def store(
        self, file: Transaction, query: int, given: PointResult, retried: bool
    ) -> PointResult:
        """Record one evaluation, and return its result for the output that is studied first."""
        result = self._without_log(file, given)
        if not all(each.failure for each in result.results):
            self._check_form(query, result)
        main = outputs.store(
            file, query, result, outputs=self._names, column=self._column, retried=retried
        )
        if given.others and not (main.failure or self._is_chosen or self._has_compared):
            self._has_compared = True
            self._explanation = _explanation(file, given, is_cut=not result.others)
        return main

    def explain(self) -> None:
        """Warn once that there are several results. This may raise, so it follows the commit."""
        explanation, self._explanation = self._explanation, ""
        if explanation:
            warnings.warn(explanation, stacklevel=2)

    def _without_log(self, file: Transaction, result: PointResult) -> PointResult:
        """Keep only the last of some lines of numbers, if they are many or their count varies."""
        count, known = len(result.results), outputs.Outputs(file)
        if result.heading != str(count) or count == len(known.columns):
            return result
        is_new = not file.columns_with_values()
        if self._is_chosen:
            if not is_new and not known.is_named:  # the earlier values came from the last line
                known.add_heading(result.heading)
            return result
        follows_last = known.columns[known.main] == str(len(known.columns))
        if (is_new and count > _MOST_UNNAMED_LINES) or (
            not is_new and (follows_last or not known.is_named)
        ):
            return result._replace(heading=None, others=())
        return result

    def _check_form(self, query: int, result: PointResult) -> None:
        """Refuse a line such as "iterations 500" from a program that prints bare results."""
        is_labelled = not (result.heading or "1").isdecimal()
        if self._is_labelled not in (None, is_labelled):
            what = f"the label {result.heading!r}" if is_labelled else "no label"
            raise ValueError(
                f"The result {result.value:g} for id {query} has {what}, unlike the earlier ones. "
                "If that output marks a failure, name a part of it with --failure-value."
            )
        self._is_labelled = is_labelled


def _explanation(file: Transaction, given: PointResult, is_cut: bool) -> str:
    if is_cut:
        return (
            f"The output ends in {len(given.results):,} lines of numbers, and the study takes the "
            "last. If they are a series, start anew and name it with --outputs NAME."
        )
    stored, studied = outputs.stored(file), outputs.studied(file)
    stored.sort(key=lambda name: int(name) if name.isdecimal() else 0)
    if not (others := [name for name in stored if name not in studied]):
        return ""
    names = listed([f"number {name}" if name.isdecimal() else name for name in studied])
    return (
        f"The simulator gives {len(stored):,} results ({listed(stored)}). All are stored, and the "
        f"study takes {names}. To study another, give --outputs {shlex.quote(others[0])}."
    )
