"""What the cells of one parameter say about its distribution."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from types import SimpleNamespace

import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.files import numerals
from spam_explorer.models.distributions import Distribution, Tabulated, as_input
from spam_explorer.models.inputs import Choice, Input, Label, Uniform
from spam_explorer.models.salib import salib_input
from spam_explorer.tables.cells import COMMENT_MARK
from spam_explorer.tables.tools import petab
from spam_explorer.tables.vocabulary import (
    FLAG_MEANINGS,
    NUMBER_ROLES,
    WORD_ROLES,
    flag,
    is_blank,
    meaning_of,
    tidy_name,
)

_NEGLIGIBLE = 1e-12  # a probability
_MAX_LEVELS = 10_000
_INFINITY = re.compile(r"([-+]?)inf(inity)?", re.IGNORECASE)
_LOG_BASES = {"log": math.e, "log10": 10.0}

# What SALib's two numbers are, and the columns that say the same under a header.
_SHAPES = {
    "norm": ("mean and deviation", "the columns mean and sd"),
    "truncnorm": ("mean and deviation", "the columns mean and sd"),
    "lognorm": ("logarithm's mean and deviation", "lognorm(s=..., scale=...)"),
    "triang": ("end and peak", "the column peak"),
    "weibull": ("shape and scale", "weibull_min(c=..., scale=...)"),
}


class ParameterEntry:
    """The cells of one parameter, by role. It records which were read, so that none is lost.

    `mark` is the file's decimal mark. In `salib_layout`, SALib's words have SALib's meanings.
    """

    def __init__(self, cells: Mapping[str, str], mark: str | None, salib_layout: bool) -> None:
        name = cells["name"]  # in a workbook, typed quotes protect a comment mark
        is_quoted = name[:1] == name[-1:] == '"' and COMMENT_MARK.match(name, 1)
        self.name = tidy_name(name[1:-1] if is_quoted else name)
        self.cells = {role: cell for role, cell in cells.items() if not is_blank(cell)}
        self.read_roles = {"name", "group"}
        self.notes: list[str] = []
        self._mark, self._salib_layout = mark, salib_layout

    def input(self) -> Input:
        """Return the distribution, or say what is wrong or ambiguous."""
        words = self._words()
        if "tied" in words:
            raise ValueError(
                f"{self.name!r} is tied to another parameter, but a study samples each separately: "
                "remove it and let the simulator compute it, or mark it as fixed or none"
            )
        has_bounds = bool(self.cells.keys() & {"low", "high"})
        if "fixed" in words:
            return self._fixed()
        if "choice" in words or ("choices" in self.cells and not has_bounds):
            return self._choice()
        if "switch" in words and not has_bounds:
            return Choice([False, True])
        base = next((_LOG_BASES[word] for word in words if word in _LOG_BASES), None)
        whole = bool(words.keys() & {"whole", "switch"})
        shapes = [word for word in words if word in _SHAPES or word == "call"]
        if shapes[1:] or (shapes and (base or whole)):
            said = " and ".join(repr(self.cells[role]) for role in words.values())
            raise ValueError(f"{self.name!r} cannot be both {said}: keep one")
        if shapes:
            return self._shaped(shapes[0], words[shapes[0]])
        if "prior" in self.cells and not whole:
            return self._prior(base)
        return self._range(bool(base), whole)

    def bounds(self) -> list[float]:
        """Return the two bounds as they are written, or nothing unless both are numbers."""
        with suppress(ValueError):
            ends = (self.cells.get(role, "") for role in ("low", "high"))
            return [float(numerals.parse(cell, self._mark)) for cell in ends]
        return []

    def _take(self, role: str) -> str:
        self.read_roles.add(role)
        return self.cells.get(role, "")

    def _number(self, role: str, cell: str | None = None) -> Decimal:
        try:
            return numerals.parse(cell or self._take(role), self._mark)
        except ValueError as error:
            what = "bounds" if role in NUMBER_ROLES else role
            problem = error if cell or role in self.cells else "a number is missing"
            if numerals.split_amount(self.cells.get(role, ""))[1]:
                problem = f"{error}: write it without the sign, as the simulator needs it"
            raise ValueError(f"In the {what} of {self.name!r}, {problem}") from None

    def _words(self) -> dict[str, str]:
        """Return the meanings of the types, scales, distributions and flags, each with its role."""
        found = {}
        for role in (*WORD_ROLES, *FLAG_MEANINGS):
            cell = self.cells.get(role, "")
            meaning = meaning_of(cell)
            if role in FLAG_MEANINGS and (answer := flag(cell)) is not None:
                meaning = FLAG_MEANINGS[role][answer]
            if meaning or not cell:
                self.read_roles.add(role)
            elif role == "distribution":
                raise ValueError(
                    f"The distribution {cell!r} of {self.name!r} is not known: give one of "
                    "SALib's, such as unif or logunif, or one of SciPy's, as in beta(a=2, b=5)"
                )
            if meaning and meaning != "plain":
                found[meaning] = role
        return found

    def _fixed(self) -> Input:
        role = "value" if "value" in self.cells else "low"
        bounds = {self.cells[end] for end in ("low", "high") if end in self.cells}
        if role == "low" and (len(bounds) != 1 or "low" not in self.cells):
            raise ValueError(
                f"{self.name!r} is fixed, but at no one value: give it in a column headed value, "
                "or make its bounds equal"
            )
        cell = self._take(role)
        self.read_roles |= self.cells.keys()  # nothing else can matter
        return self._constant(self._number(role)) if numerals.is_number(cell) else Choice([cell])

    def _constant(self, number: Decimal) -> Input:
        value = self._for_model(number)
        return Choice([int(value) if value.as_tuple().exponent == 0 else float(value)])

    def _choice(self) -> Input:
        text = re.sub(r"^[\[({](.*)[\])}]$", r"\1", self._take("choices"))
        separator = next((mark for mark in "|;," if mark in text), None)
        labels = [label.strip().strip("'\"") for label in text.split(separator)]
        if not labels or "" in labels or len(set(labels)) < len(labels):
            raise ValueError(
                f"The choices of {self.name!r} are {text!r}: list each once in a column headed "
                "choices, as in bare|zinc|epoxy"
            )
        numbers = list(map(_as_written, labels))
        are_numbers = len({n for n in numbers if not isinstance(n, str)}) == len(labels)
        return Choice(numbers if are_numbers else labels)

    def _range(self, log: bool, whole: bool) -> Input:
        ends = [self._number("low"), self._number("high")]
        low, high = map(float, ends)
        problem = f"The bounds of {self.name!r} are ({low:g}, {high:g})"
        if not 0 <= high - low < math.inf:
            raise ValueError(f"{problem}: give two finite numbers, the lower one first")
        if low == high:
            return self._constant(ends[0])
        if log and low <= 0:
            raise ValueError(f"{problem}: a log scale needs values above 0, not their logarithms")
        if whole and (low % 1 or high % 1 or high - low > (_MAX_LEVELS if log else 2**53)):
            limit = f", at most {_MAX_LEVELS:,} apart on a log scale" if log else ""
            raise ValueError(f"{problem}: its type needs whole numbers{limit}")
        if whole and log:  # each gets what a log-uniform number would give when rounded
            levels = np.arange(int(low), int(high) + 1)
            return Choice(levels, np.log((levels + 0.5) / (levels - 0.5)))
        if whole:
            return as_input(self.name, range(int(low), int(high) + 1))
        first, last = (float(self._for_model(end)) for end in ends)
        if not log:
            return as_input(self.name, sorted([first, last]))
        shift = float(self._for_model(Decimal(0)))
        if first < last:
            return Distribution("loguniform", a=first - shift, b=last - shift, loc=shift)
        return _from_quantiles(lambda u: shift + (last - shift) * (low / high) ** u)

    def _for_model(self, value: Decimal) -> Decimal:
        """Apply PEST's scale and offset."""
        scale = self._number("multiplier") if "multiplier" in self.cells else 1
        offset = self._number("offset") if "offset" in self.cells else 0
        if (scale, offset) == (1, 0):
            return value
        self.notes = [
            f"The simulator gets {self.name} × {float(scale):g} + {float(offset):g}, as it would "
            "from PEST. The table above and the points show that value."
        ]
        return value * scale + offset

    def _shaped(self, shape: str, role: str) -> Input:
        """Read a distribution that is neither uniform nor log-uniform."""
        word = self.cells[role]
        if self._salib_layout and role == "distribution" and word.lower() == shape:
            numbers = [float(self._number(r)) for r in NUMBER_ROLES if r in self.cells]
            return salib_input(self.name, shape, numbers)
        if shape == "call":
            return self._within_bounds(word, lambda: _scipy_call(word))
        if shape in {"norm", "truncnorm"} and {"mean", "deviation"} <= {*self.cells}:
            mean, deviation = float(self._number("mean")), float(self._number("deviation"))
            return self._within_bounds("", lambda: Distribution("norm", loc=mean, scale=deviation))
        if shape == "triang" and "peak" in self.cells:
            low, high, peak = (float(self._number(role)) for role in ("low", "high", "peak"))
            if not low <= peak <= high or low == high:
                raise ValueError(
                    f"The peak of {self.name!r} is {peak:g}: put it between the bounds"
                )
            return salib_input(self.name, shape, [low, high, (peak - low) / (high - low)])
        raise self._ambiguous(shape, word)

    def _ambiguous(self, shape: str, word: str) -> ValueError:
        meaning, columns = _SHAPES[shape]
        start = f"The distribution {word!r} of {self.name!r}"
        if not {"low", "high"} <= self.cells.keys():
            return ValueError(f"{start} needs {columns}")
        low, high = self.cells["low"], self.cells["high"]
        line = f"{self.name} {low} {high} NA"
        spelling = "norm" if shape == "truncnorm" else shape
        remedy = (
            f"write `{line} unif` for the first, or `{line} {spelling}` for the second"
            if self._salib_layout
            else f"write uniform for the first, or use {columns} for the second"
        )
        return ValueError(
            f"{start} is ambiguous, as {low} and {high} may be its bounds, "
            f"or its {meaning}: {remedy}"
        )

    def _prior(self, base: float | None) -> Input:
        word, cells = self._take("prior"), self._take("prior numbers").split(";")
        numbers = [float(self._number("prior", cell.strip())) for cell in cells if cell]
        described = f"{word} with {';'.join(cells)}" if numbers else ""
        bounds = self._limits()
        return self._within_bounds(described, lambda: petab.prior(word, numbers, base, bounds))

    def _limits(self) -> list[float]:
        """Read bounds that may be missing or infinite."""
        limits = []
        for role, default in ("low", "-inf"), ("high", "inf"):
            cell = self._take(role) or default
            limits.append(float(cell) if _INFINITY.fullmatch(cell) else float(self._number(role)))
        return limits

    def _within_bounds(self, described: str, build: Callable[[], Input]) -> Input:
        limits = self._limits()
        try:
            kind = _truncated(build(), *limits)
        except ValueError as error:
            raise ValueError(f"In the distribution of {self.name!r}, {error}") from None
        if isinstance(kind, Tabulated):
            self.notes = [f"{self.name} is {described}, cut to its bounds."]
        return kind


def _as_written(label: str) -> Label:
    """Read a label as a number only if it will be written back letter for letter."""
    for kind in int, float:
        with suppress(ValueError):
            if str(number := kind(label)) == label and math.isfinite(number):
                return number
    return label


def _scipy_call(text: str) -> Input:
    """Read "gamma(a=2, scale=3)". Keywords are required, as uniform(2, 6) would run up to 8."""
    name, _, arguments = text.removesuffix(")").partition("(")
    try:
        pairs = [argument.split("=") for argument in re.split("[,;]", arguments)]
        keywords = {key.strip().lower(): float(number) for key, number in pairs}
    except ValueError:
        raise ValueError(f"{text!r} needs SciPy's keywords, as in norm(loc=5, scale=2)") from None
    return Distribution(name.strip().lower(), **keywords)


def _truncated(whole: Input, low: float, high: float) -> Input:
    """Restrict a distribution to the values from `low` to `high`."""
    if low <= whole.low and whole.high <= high:
        return whole
    below, upto = whole.cdf(np.array([low, high]))
    if upto - below < _NEGLIGIBLE or whole.discrete:
        raise ValueError(f"{whole.describe()} cannot be cut to run from {low:g} to {high:g}")
    low, high = max(low, whole.low), min(high, whole.high)
    if not isinstance(whole, Distribution):
        return Uniform(low, high)
    given = {"loc": 0, "scale": 1} | dict(whole.parameters)
    if whole.name in {"norm", "loguniform"}:
        a, b = ((bound - given["loc"]) / given["scale"] for bound in (low, high))
        name = "truncnorm" if whole.name == "norm" else whole.name
        return Distribution(name, a=a, b=b, loc=given["loc"], scale=given["scale"])
    return _from_quantiles(lambda u: whole.quantile(below + u * (upto - below)).clip(low, high))


def _from_quantiles(quantile: Callable[[Floats], Floats]) -> Input:
    """Tabulate a distribution that SciPy has no name for."""
    return as_input("", SimpleNamespace(ppf=quantile))
