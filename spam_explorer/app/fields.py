"""The table of the choices in the tabs. Their controls, the link and Undo all derive from it.

A key of `FIELDS` is the choice's name in a link. Its prefix names the tab: c. is Components,
s. is Sensitivity, t. is Theory, and f. is Your function.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from spam_explorer import checks
from spam_explorer.analysis.factor_fixing import USUAL_TOLERANCE
from spam_explorer.app.admission import MAX_ORDER
from spam_explorer.app.tabs.function.problem import Problem
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.experiments.link import from_link, to_link
from spam_explorer.models.noise import KINDS
from spam_explorer.surrogate.fit import MIN_BUDGET
from spam_explorer.sweeps.ranges import SETTINGS, stage_setting_names


@dataclass(frozen=True)
class Field:
    """A text. In every kind of field, a default of None leaves the value to the tab to suggest."""

    label: str
    default: Any = ""

    def read(self, name: str, given: Any) -> Any:
        """Return the value that a control or a link gives. An error calls the field `name`."""
        return str(given)

    def write(self, value: Any) -> str:
        """Spell a value as `read` takes it."""
        return str(value)


@dataclass(frozen=True)
class Choice(Field):
    """One of `options`, which maps values to their names. Without options, a result lists them."""

    options: Mapping[str, str] | None = None

    def read(self, name: str, given: Any) -> str:
        """Check that the value is offered."""
        return checks.choice(name, given, self.options) if self.options else str(given)


@dataclass(frozen=True)
class Flag(Field):
    """True or False."""

    default: bool = False

    def read(self, name: str, given: Any) -> bool:
        """Read a checkbox, or the word true or false."""
        return checks.choice(name, self.write(given), ("true", "false")) == "true"

    def write(self, value: Any) -> str:
        """Write true or false."""
        return str(value).lower()


@dataclass(frozen=True)
class Number(Field):
    """A number from `low` to `high`."""

    default: float | None = None
    low: float = -math.inf
    high: float = math.inf
    whole: bool = True

    def read(self, name: str, given: Any) -> float | None:
        """Read a number. An empty box goes back to the default."""
        if given is None or given == "":
            return self.default
        number = read_number(name, given, whole=self.whole) if isinstance(given, str) else given
        if not self.whole:
            return checks.number(name, number, self.low)
        checks.number(name, number)
        if self.low > -math.inf:
            return checks.whole(name, number, int(self.low), self.high)
        if number % 1:
            raise ValueError(f"{name} is {checks.shown(number)}: give a whole number.")
        return int(number)

    def write(self, value: Any) -> str:
        """Write every digit."""
        return str(value).removesuffix(".0")


@dataclass(frozen=True)
class Upload(Field):
    """The bytes of a file, which Undo restores but no link can hold."""

    default: None = None

    def read(self, name: str, given: Any) -> bytes:
        """Take the bytes."""
        return bytes(given)


@dataclass(frozen=True)
class Settings(Field):
    """A whole experiment, which a link holds as a link of its own."""

    default: None = None

    def read(self, name: str, given: Any) -> Experiment | None:
        """Take an experiment, or its link."""
        return given if isinstance(given, Experiment) else from_link(given)[0]

    def write(self, value: Any) -> str:
        """Write the experiment's link."""
        return to_link(value, {})


def read_number(name: str, text: str, *, whole: bool = False) -> float:
    """Read a number as people type it, and refuse one that could mean two things.

    Examples
    --------
    >>> read_number("n", "1,000", whole=True), read_number("level", "0,005")
    (1000, 0.005)
    """
    plain = re.sub(r"(?<=\d)[\s'](?=\d{3}\b)", "", text.strip().replace("−", "-"))
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}{'[.]' if whole else ','}\d{{3}}", plain):
        thousands, decimal = re.sub("[.,]", "", plain), float(plain.replace(",", "."))
        raise ValueError(f"{name} is {checks.shown(text)}: write {thousands} or {decimal:g}.")
    is_grouped = re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", plain)
    plain = plain.replace(",", "" if is_grouped else ".")
    try:
        number = float(plain)
    except ValueError:
        raise ValueError(f"{name} is {checks.shown(text)}: give a number.") from None
    if whole and number.is_integer():
        return int(plain) if plain.isdecimal() else int(number)
    return number


def _axis(axis: str, label: str) -> dict[str, Field]:
    names = *SETTINGS, *stage_setting_names(range(1, MAX_ORDER + 1))
    return {
        f"s.{axis}": Choice(label, None, {name: name for name in names}),
        f"s.{axis}_from": Number("from", low=0, whole=False),
        f"s.{axis}_to": Number("to", low=0, whole=False),
        f"s.{axis}_values": Number("values", low=2, high=25),
    }


NOISES = {kind: kind.capitalize() for kind in KINDS}
_SWEEPS = {"curve": "Success curve", "phase": "Phase diagram", "ranges": "What matters here?"}
_THEORY = {
    "theorem": "Theorem",
    "success": "Success rate",
    "bound": "Query bound",
    "queries": "Queries",
    "isometry": "Isometry",
    "programs": "(P1), (P2), IHT",
    "methods": "Other methods",
}
_QUESTIONS = {
    "ranking": "Ranking",
    "range": "Range",
    "tail": "Tail",
    "fixable": "What can be fixed",
    "shapley": "Shapley effects",
}
_RIVALS_MODELS = {"1": "Single terms", "2": "Up to pairs", "3": "Up to triples"}

FIELDS: dict[str, Field] = {
    "pin": Settings("Pinned run"),
    "vector": Number("Sign vector", 1, low=1),
    "c.show": Choice("Show", "model", {"model": "the model", "function": "your function"}),
    "c.budget": Number("Query budget", low=MIN_BUDGET),
    "c.function_budget": Number("Query budget", low=MIN_BUDGET),
    "c.term": Choice("Component"),
    "s.view": Choice("Show", "curve", _SWEEPS),
    "s.trials": Number("Trials each", low=1, high=200),
    "s.replan": Flag("Let the planner adapt n and repeats"),
    "s.least": Flag("Find the least n"),
    **_axis("x", "Vary"),
    **_axis("y", "and"),
    "t.view": Choice("", "theorem", _THEORY),
    "t.order": Choice("Model", "1", _RIVALS_MODELS),
    "t.sigma": Choice("Noise σ", "0.3", {"0.3": "0.3", "1": "1.0", "3": "3.0"}),
    "f.source": Choice("", "formula", {"formula": "A formula", "table": "A table of runs"}),
    # The form keeps what was typed, and says below itself what is wrong: so these have no bounds.
    "f.formula": Field("Formula"),
    "f.bounds": Field("Bounds", Problem.bounds),
    "f.d": Number("Variables d", Problem.d),
    "f.noise": Choice("Noise", Problem.noise, NOISES),
    "f.level": Number("Noise level", Problem.level, whole=False),
    "f.seed": Number("Seed", Problem.seed),
    "f.correlation": Field("Correlations"),
    "f.budget": Number("Query budget", Problem.budget),
    "f.ignore_below": Number("Ignore below", Problem.ignore_below, whole=False),
    "f.runs": Number("Runs", Problem.runs),
    "f.order": Number("Highest order", Problem.order),
    "f.sparsity": Number("Terms per order", Problem.sparsity),
    "f.n": Number("Sign vectors n", Problem.n),
    "f.m": Number("Grid size m", Problem.m),
    "f.repeats": Number("Repeats", Problem.repeats),
    "f.D": Number("Smallest term D", Problem.D, whole=False),
    "f.show": Choice("", "both", {name: name for name in ("both", "adaptive", "ranking")}),
    "f.round": Number("Round", low=1),
    "f.table": Field("The table's name"),
    "f.data": Upload("the uploaded table"),
    "f.sheet": Choice("Sheet"),
    "f.outputs": Field("Outputs"),
    "f.ignore": Field("Columns to ignore"),
    "f.failures": Field("Failure values"),
    "f.output": Choice("Output"),
    "f.question": Choice("", "ranking", _QUESTIONS),
    "f.side": Choice("Output lies", "above", {"above": "above", "below": "below"}),
    "f.threshold": Number("the value", whole=False),
    "f.tolerance": Number("Tolerance", USUAL_TOLERANCE, whole=False),
    "f.log": Flag("Take the logarithm"),
    "f.title": Field("Title"),
    "f.notes": Field("Notes"),
}
DEFAULTS = {key: field.default for key, field in FIELDS.items()}
