"""How plans and results print: aligned text in a terminal, HTML in a notebook."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self, cast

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


class Advice(NamedTuple):
    """One thing to try, such as ``Advice("raise", "m", "to 8")``.

    `setting` is the argument or the function that the advice is about, if there is one. A page
    shows its own control in that place.
    """

    action: str
    setting: str = ""
    detail: str = ""

    def __str__(self) -> str:
        setting = f"the {self.setting}" if self.setting in {"noise", "threshold"} else self.setting
        return " ".join(filter(None, (self.action, setting, self.detail)))


class CodedWarning(str):
    """The text of a warning or a refusal, which also tells a program what it says.

    Attributes
    ----------
    code : str
        Such as "poor_fit". It stays the same when the wording changes.
    numbers : dict
        The figures and names that the text was made from, in JSON's types.
    finding : str
        The text without its advice.
    advice : tuple of Advice
        What to try, as alternatives. They follow the finding after a colon, or as a sentence of
        their own if the finding ends with a full stop.

    Examples
    --------
    >>> warning = CodedWarning("It is close", "close", Advice("raise", "n"), Advice("lower", "nu"))
    >>> warning, warning.renamed({"n": "“Sign vectors”"})
    ('It is close: raise n, or lower nu.', 'It is close: raise “Sign vectors”.')
    """

    code: str
    numbers: dict[str, Any]
    finding: str
    advice: tuple[Advice, ...]

    def __new__(cls, finding: str, code: str, /, *advice: Advice, **numbers: Any) -> Self:
        """Write the text from a finding and its advice."""
        text, options = finding, ", or ".join(map(str, advice))
        if options and finding.endswith("."):
            text = f"{finding} {options[0].upper()}{options[1:]}."
        elif options:
            text = f"{finding}: {options}."
        warning = super().__new__(cls, text)
        warning.code, warning.numbers = code, numbers
        warning.finding, warning.advice = finding, advice
        return warning

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.finding, self.code, *self.advice), vars(self)

    def prefixed(self, prefix: str, /, **numbers: Any) -> "CodedWarning":
        """Return the warning with some text before it, and with more numbers."""
        return CodedWarning(
            prefix + self.finding, self.code, *self.advice, **self.numbers | numbers
        )

    def advising(self, *advice: Advice) -> "CodedWarning":
        """Return the warning with other advice, or with none."""
        is_open = self.advice and not advice and not self.finding.endswith(".")
        return CodedWarning(self.finding + "." * bool(is_open), self.code, *advice, **self.numbers)

    def renamed(self, names: Mapping[str, str]) -> "CodedWarning":
        """Give the settings in the advice other names, and drop the advice on those not named."""
        known = {"": "", **names}
        kept = (advice for advice in self.advice if advice.setting in known)
        return self.advising(*(advice._replace(setting=known[advice.setting]) for advice in kept))


def message_of(error: BaseException) -> str:
    """Return the message of an error, as a `CodedWarning` if it was raised with one."""
    message = error.args[0] if len(error.args) == 1 else None
    return message if isinstance(message, CodedWarning) else str(error)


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


def name_of(function: object) -> str:
    """Name a user's function in letters, digits and a few signs. Text is its own name.

    Examples
    --------
    >>> name_of("exact"), name_of(round), name_of(partial(round, ndigits=2))
    ('exact', 'round', 'round ndigits=2')
    """
    if isinstance(function, partial):
        keywords = (f"{key}={_argument(value)}" for key, value in function.keywords.items())
        name = " ".join([name_of(function.func), *map(_argument, function.args), *keywords])
    elif is_dataclass(function) and not isinstance(function, type):
        given = [field.name for field in fields(function) if field.init]
        keywords = (f"{key}={_argument(getattr(function, key))}" for key in given)
        name = " ".join([type(function).__name__, *keywords])
    else:
        name = getattr(function, "__name__", type(function).__name__)
    return " ".join(re.findall(r"[\w.=+-]+", function if isinstance(function, str) else name))


def _argument(value: object) -> str:
    return str(value) if isinstance(value, int | float | str | None) else name_of(value)
