"""How plans and results print: aligned text in a terminal, HTML in a notebook."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self, cast

if TYPE_CHECKING:
    import jinja2


class Macros(Protocol):
    """A template's macros, as attributes."""

    def __getattr__(self, name: str) -> Callable[..., str]: ...


@cache
def template(module: str) -> "Macros":
    """Return the macros of a module's Jinja2 template, which is NAME.html.j2 beside NAME.py.

    Call one as `template(__name__).row(cells)`. It escapes its arguments, except what another
    macro has returned. All of the package's HTML is made this way.
    """
    path = module.removeprefix("spam_explorer.").replace(".", "/")
    return cast("Macros", _environment().get_template(f"{path}.html.j2").module)


@cache
def _environment() -> "jinja2.Environment":
    import jinja2

    from spam_explorer.typesetting import typeset

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    # `{{ 1234 | number }}` gives 1,234, and `{{ 0.12345 | number(".2g") }}` gives 0.12.
    environment.filters["number"] = lambda value, spec=",": format(value, spec)
    # `{% filter typeset %}at most $\nu = {{ nu }}${% endfilter %}` typesets the formula.
    environment.filters.update(counted=counted, listed=listed, typeset=typeset)
    return environment


class CodedWarning(str):
    """The text of a warning, which also tells a program its kind and the figures in it.

    Attributes
    ----------
    code : str
        Such as "poor_fit". It stays the same when the wording changes.
    numbers : dict
        The figures and names that the text was made from, in JSON's types.
    """

    code: str
    numbers: dict[str, Any]

    def __new__(cls, text: str, code: str, /, **numbers: Any) -> Self:
        """Attach a code and its numbers to a text."""
        warning = super().__new__(cls, text)
        warning.code, warning.numbers = code, numbers
        return warning

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.code), vars(self)


@dataclass(frozen=True)
class Table:
    """A title, rows under a header, and the sentences that follow them. No rows, no header."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def text(self) -> str:
        """Lay the table out for a terminal."""
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([self.title, *lines, *self._sentences()])

    def html(self) -> str:
        """Lay the table out for a page."""
        return template(__name__).table(self.title, self._cells(), self._sentences())

    def _cells(self) -> list[list[str]]:
        rows = [self.header, *self.rows] if self.rows else []
        return [[f"{c:,}" if isinstance(c, int) else str(c) for c in row] for row in rows]

    def _sentences(self) -> list[str]:
        return [*self.notes, *(f"Warning: {warning}" for warning in self.warnings)]


class Printable:
    """Gives a class both forms of its `_table`."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def counted(count: int, noun: str) -> str:
    """Write "1 term", "2 terms" or "2 queries"."""
    plural = "queries" if noun == "query" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


def listed(labels: Sequence[str], most: int = 8) -> str:
    """Join labels with commas, cut after `most`."""
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(labels[:most]) + more
