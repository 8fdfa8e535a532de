"""The outputs of a study: every result column is stored, and some are studied.

The setting "outputs" lists the headings of each stored column, of which the first is its name.
The setting "studied" names those that the report is about, where one name may stand for the
columns of a series. Without it, an analysis studies all, and a search the first. The first studied
column is the main one: queries hold a copy of its values, and a search follows it.
"""

import shlex
from collections.abc import Sequence

from spam_explorer import checks
from spam_explorer.models.outputs import DEFAULT_NAME
from spam_explorer.study.methods import method_of
from spam_explorer.study.states import Event
from spam_explorer.study.storage import Storage
from spam_explorer.tables.headings import columns_of, folded, output_names, split
from spam_explorer.tables.values import PointResult


class Outputs:
    """The result columns of a study, each known by its position from 0."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._headings: list[list[str]] = storage.get("outputs", [[]])
        self._studied: list[str] = storage.get("studied", [])
        self._columns: dict[str, int] = {}  # by heading, as it is and folded
        for column in range(len(self._headings)):
            self._index(column)

    @property
    def columns(self) -> list[str]:
        """The name of every stored column."""
        return [headings[0] if headings else DEFAULT_NAME for headings in self._headings]

    @property
    def is_named(self) -> bool:
        """Whether any result has come under a heading."""
        return bool(self._headings[0])

    @property
    def stored(self) -> list[str]:
        """The name of every stored output."""
        return output_names(self.columns)

    @property
    def studied(self) -> dict[str, list[int]]:
        """The columns of each studied output, by its name."""
        columns = self.columns
        if self._studied or not method_of(self._storage).uses_all_results:
            return {name: columns_of(name, columns) for name in self._studied or self.stored[:1]}
        filled = {0, *self._storage.columns_with_values()}
        every = {name: columns_of(name, columns) for name in self.stored}
        return {name: steps for name, steps in every.items() if filled.intersection(steps)}

    @property
    def main(self) -> int:
        """The first studied column."""
        return columns_of(self._studied[0], self.columns)[0] if self._studied else 0

    def find(self, heading: str | None) -> int | None:
        """Return the column that has a heading. A result without one belongs to the main column."""
        if heading is None:
            return self.main
        return self._columns.get(heading, self._columns.get(folded(heading)))

    @property
    def studied_columns(self) -> list[int]:
        """The columns of all studied outputs."""
        return [j for columns in self.studied.values() for j in columns]

    def add_heading(self, heading: object) -> None:
        """Accept the main column under one more heading."""
        if not isinstance(heading, str) or not heading.strip():
            raise ValueError(f"heading is {checks.shown(heading)}: give the heading of a column.")
        if self.find(heading) is None:
            self._headings[self.main].append(heading.strip())
            self._storage.put("outputs", self._headings)
        elif self.find(heading) != self.main:
            raise ValueError(f"{heading!r} is stored as another output: study it with --outputs.")

    def admit(
        self, sample: PointResult, outputs: Sequence[str], column: str | None, *, alone: bool
    ) -> list[int]:
        """Return the column for each of a point's results, and add the new ones.

        Results are refused if they lack the main column, which would leave their points without
        a value, unless they may come `alone`. `column` says that the first of them was chosen.
        """
        told = [result.heading for result in sample.results]
        titles = _titles(told, outputs)
        named = [title or DEFAULT_NAME for title in titles]
        chosen = [j for name in outputs for j in _columns_of(name, named, "among the results")]
        lead = chosen[0] if chosen else 0
        if not self.is_named and titles[lead]:
            self._headings[0] = [named[lead]]
            self._index(0)
            self._studied = [] if column is None else [named[lead]]
            self._storage.put("studied", self._studied)
        found = [self._find_any(*pair) for pair in zip(titles, told, strict=True)]
        # Headings that differ only in letter case, as T and t do, are two columns in one file.
        exact = {j for j, title in zip(found, named, strict=True) if self._has(j, title)}
        pairs = zip(found, named, strict=True)
        found = [None if j in exact and not self._has(j, title) else j for j, title in pairs]
        if self.main not in (found if column is None else found[:1]) and not alone:
            raise self._other_heading(named[lead])
        columns = [self._enter(*entry) for entry in zip(found, titles, told, strict=True)]
        self._storage.put("outputs", self._headings)
        if not outputs:
            self.check_method()
        return columns

    def choose(self, outputs: Sequence[str]) -> None:
        """Study other outputs. A search starts anew if the main column changes."""
        names, before, columns = [], self.main, self.columns
        for name in outputs:
            known = self.find(name)
            steps = [known] if known is not None else _columns_of(name, columns, "in the study")
            series = (s for s in [*self.stored, name] if folded(s) == folded(name))
            names.append(columns[steps[0]] if len(steps) == 1 else next(series))
        self._studied = list(dict.fromkeys(names))
        self._storage.put("studied", self._studied)
        self.check_method()
        if self.main != before:
            missing = PointResult.failed(f"no value of {names[0]} was told")
            for query in self._storage.queries():
                if results := self._storage.results(query.id):
                    self._storage.apply(query, Event.REREAD, results.get(self.main, missing))
            method_of(self._storage).restart(self._storage)

    def check_method(self) -> None:
        """Refuse a series as the output that a search follows."""
        if method_of(self._storage).uses_all_results:
            return
        name, steps = next(iter(self.studied.items()))
        if len(steps) > 1:
            raise ValueError(
                f"{name!r} is a series of {len(steps):,} values, which only the method 'analyze' "
                f"takes: choose that, or one of its columns, such as {self.columns[steps[0]]!r}."
            )

    def _has(self, column: int | None, heading: str) -> bool:
        return column is not None and heading in self._headings[column]

    def _find_any(self, title: str | None, heading: str | None) -> int | None:
        by_title = self.find(title)
        return self.find(heading) if by_title is None and heading and heading != title else by_title

    def _enter(self, column: int | None, title: str | None, heading: str | None) -> int:
        """Add a column if it is new, and keep both the name given to a place and that place."""
        if column is None:
            column = len(self._headings)
            self._headings.append([])
        known = self._headings[column]
        if title and title != heading and known and known[0].isdecimal():
            self._studied = [title if name == known[0] else name for name in self._studied]
            self._storage.put("studied", self._studied)
            known.insert(0, title)
        if not known or title != heading:
            known += [
                text for text in dict.fromkeys((title, heading)) if text and text not in known
            ]
        self._index(column)
        return column

    def _index(self, column: int) -> None:
        for heading in self._headings[column]:
            self._columns[heading] = column
            self._columns.setdefault(folded(heading), column)

    def _other_heading(self, heading: str) -> ValueError:
        remedy = (
            "If both are the same quantity, say so with `spam-explorer set STUDY --heading {}`."
            if self.find(heading) is None
            else "To study the other instead, run `spam-explorer set STUDY --outputs {}`."
        )
        return ValueError(
            f"These results are in the column {heading!r}, but the earlier ones were in the column "
            f"{self.columns[self.main]!r}: choose that one with --column. "
            + remedy.format(shlex.quote(heading))
        )


def chosen(outputs: str | Sequence[str] | None, column: str | None) -> tuple[str, ...]:
    """Check the two ways to choose among results, and return the names in `outputs`."""
    if outputs is not None and column is not None:
        raise ValueError("Both outputs and column choose among the results: give one of them.")
    return split(outputs)


def _titles(headings: list[str | None], outputs: Sequence[str]) -> list[str | None]:
    """Give results without headings the names in `outputs`: one each, or one for the series."""
    places = [heading or "1" for heading in headings]
    if not outputs or not all(map(str.isdecimal, places)) or set(outputs) <= set(places):
        return headings
    ranks = {place: k for k, place in enumerate(sorted(places, key=int))}
    if len(outputs) == len(places):
        return [outputs[ranks[place]] for place in places]
    if len(outputs) == 1 and not outputs[0].isdecimal():
        return [f"{outputs[0]}[{ranks[place]}]" for place in places]
    return headings


def _columns_of(name: str, headings: list[str], where: str) -> list[int]:
    if steps := columns_of(name, headings):
        return steps
    options = ", ".join(map(checks.shown, output_names(headings)[:10]))
    raise ValueError(f"There is no output {name!r} {where}: choose among {options}.")
