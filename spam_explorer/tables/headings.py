"""Which column a name means, and which headings form a series."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from spam_explorer import checks
from spam_explorer.files.text import as_cell

_STEP = re.compile(r"(?P<series>.*?\S)[ _.]?(?:[\[(](?P<inside>\d[\d.]*)[\])]|(?P<after>\d+))")
_MAX_SEPARATE = 12  # more columns that differ only by a number are steps of one series


def split(outputs: str | Sequence[str] | None) -> tuple[str, ...]:
    """Read a list of names, or "a,b". A name with a comma needs double quotes."""
    if outputs is None:
        return ()
    names = next(csv.reader([outputs], skipinitialspace=True)) if type(outputs) is str else outputs
    if not isinstance(names, Sequence) or not names or not all(map(_is_name, names)):
        raise ValueError(f"outputs is {checks.shown(outputs)}: give names, such as a,b.")
    return tuple(dict.fromkeys(name.strip() for name in names))


def folded(heading: str) -> str:
    """Drop what does not tell headings apart: letter case, spacing and a protecting quote."""
    return " ".join(heading.lstrip("'").split()).casefold()


def columns_of(name: str, headings: Sequence[str]) -> list[int]:
    """Return the position of the heading `name`, or those of its steps, as in name[1] or name_1."""
    if name in headings:
        return [headings.index(name)]
    if alike := [j for j, heading in enumerate(headings) if folded(heading) == folded(name)]:
        return alike[:1]
    steps = [
        (float(step["inside"] or step["after"]), j)
        for j, step in enumerate(map(_step, headings))
        if step and folded(step["series"]) == folded(name)
    ]
    return [j for _, j in sorted(steps)]


def output_names(headings: Sequence[str]) -> list[str]:
    """Name the outputs that columns hold, with one name for all steps of a series."""
    steps = list(map(_step, headings))
    counts = Counter(step["series"] for step in steps if step)
    series = {
        step["series"]
        for step in steps
        if step and counts[step["series"]] > (1 if step["inside"] else _MAX_SEPARATE)
    }.difference(headings)
    names = (
        step["series"] if step and step["series"] in series else heading
        for heading, step in zip(headings, steps, strict=True)
    )
    return list(dict.fromkeys(names))


def id_column(headings: Sequence[str]) -> int | None:
    """Find the heading id, in any letter case."""
    for cells in (headings, [cell.casefold() for cell in headings]):
        if "id" in cells:
            return cells.index("id")
    return None


def coordinate_columns(headings: Sequence[str], names: Sequence[str]) -> dict[int, int]:
    """Map parameters to the columns that bear their names, trying ever looser spellings."""

    def composed(text: str) -> str:
        return folded(unicodedata.normalize("NFC", text))

    def unaccented(text: str) -> str:  # what is left of a name after a wrong code page
        return re.sub(r"[^a-z0-9]", "", text.encode("ascii", "ignore").decode().lower())

    taken = {id_column(headings)}
    columns: dict[int, int] = {}
    for spell in [as_cell, composed, *[unaccented] * (len(headings) > len(names) + 1)]:
        free: dict[str, list[int]] = {}
        for column, heading in enumerate(headings):
            if heading and column not in taken:
                free.setdefault(spell(heading), []).append(column)
        for j, name in enumerate(names):
            if j not in columns and free.get(spell(name)):
                columns[j] = free[spell(name)].pop(0)
                taken.add(columns[j])
    if len(columns) == 1 < len(names) and folded(headings[min(columns.values())]) == "y":
        return {}  # id,y in a study that has a parameter y
    return columns


def _step(heading: str) -> re.Match[str] | None:
    step = None if heading.isdecimal() else _STEP.fullmatch(heading)
    return step if step and (step["inside"] or "").count(".") < 2 else None


def _is_name(name: object) -> bool:
    return isinstance(name, str) and bool(name.strip())
