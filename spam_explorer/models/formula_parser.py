"""A recursive-descent parser that turns a formula into steps for a stack machine, never `eval`.

sum      = product (("+" | "-") product)*
product  = signed (("*" | "/" | nothing) signed)*
signed   = ("+" | "-")* atom ("^" signed)?
atom     = number | constant | variable | "(" sum ")" | "|" sum "|" | function "(" sum, ... ")"
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("arcsin", "arccos", "arctan", "exp", "log", "log2")},
    **{name: getattr(np, name) for name in ("log10", "sqrt", "abs", "sign", "floor", "ceil")},
    "max": np.maximum,
    "min": np.minimum,
}
CONSTANTS = {"pi": np.pi, "e": np.e}
MAX_LENGTH = 2000

_ALIASES = {"ln": "log", "maximum": "max", "minimum": "min", "sgn": "sign", "π": "pi", "**": "^"}
_ALIASES |= {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "√": "sqrt"}
_ALIASES |= {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/"}
_DIGITS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉", "0123456789" * 2)
_HEAD = re.compile(r"\s*(?:(?:y|f\s*(?:\(\s*x\s*\))?)\s*)?=", re.IGNORECASE)
_TOKEN = re.compile(
    r"""(?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)? )
    | (?P<variable> [xX]\s*(?:_?[0-9]+ | [₀-₉]+ | _\{[0-9]+\} | \[(?:\s*:\s*,)?\s*[0-9]+\s*\]) )
    | (?:np\.|numpy\.|math\.)? (?P<name> [a-zA-Z_][a-zA-Z_0-9]* | [π√] )
    | (?P<power> [⁰¹²³⁴-⁹]+ )
    | (?P<sign> \*\* | [-+*/^(),|−–×·⋅÷] )
    | (?P<space> [\s\u200b\ufeff]+ )""",
    re.VERBOSE,
)
MAX_DEPTH = 40
MAX_EXPONENT = 100
MAX_VARIABLE = 999_999

Step: TypeAlias = float | int | tuple[Callable[..., Any], int]
"""Push a float, push the variable of that index, or apply a function to so many operands."""

_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_FACTORS = {"constant", "variable", "function", "("}  # what can follow a factor without a "*"


class FormulaError(ValueError):
    """A formula cannot be read. The arguments are kept as attributes.

    Parameters
    ----------
    reason : str
        What is wrong, and how to mend it.
    text : str
        The formula.
    position : int
        The place of the mistake, in characters from 0.

    Examples
    --------
    >>> from spam_explorer import Formula
    >>> try:
    ...     Formula("x0 + (x1")
    ... except FormulaError as error:
    ...     error.position, error.reason
    (5, 'this ( is never closed. Add a ).')
    """

    def __init__(self, reason: str, text: str, position: int) -> None:
        super().__init__(reason, text, position)
        self.reason, self.text, self.position = reason, text, position

    @property
    def pointer(self) -> str:
        """Two lines: the text around the error, and a caret under it."""
        start = max(self.position - 30, 0)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : start + 60])
        return f"{shown}\n{' ' * (self.position - start)}^"

    def __str__(self) -> str:
        return f"In the formula, at character {self.position + 1}: {self.reason}\n{self.pointer}"


@dataclass(frozen=True)
class Token:
    """Its kind is number, constant, variable, function or end; a sign is its own kind."""

    kind: str
    text: str
    position: int


def tokenize(text: str) -> list[Token]:
    """Cut a formula into tokens, with every spelling reduced to one."""
    if len(text) > MAX_LENGTH:
        reason = f"it has {len(text):,} characters. Shorten it to {MAX_LENGTH:,}."
        raise FormulaError(reason, text, MAX_LENGTH)
    found: list[Token] = []
    position = head.end() if (head := _HEAD.match(text)) else 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            reason = f"{text[position]!r} is not allowed. Use + - * / ^ and round brackets."
            raise FormulaError(reason, text, position)
        found += _read(match)
        position = match.end()
    return [*found, Token("end", "", len(text))]


def _read(match: re.Match[str]) -> list[Token]:
    kind, position = str(match.lastgroup), match.start()
    spelling = match[kind].lower().translate(_DIGITS)
    token = _ALIASES.get(spelling, spelling)
    match kind:
        case "space":
            return []
        case "sign":
            return [Token(token, token, position)]
        case "power":
            return [Token("^", "^", position), Token("number", token, position)]
        case "variable":
            return [Token(kind, re.sub("[^0-9]", "", token), position)]
        case "name" if token in CONSTANTS:
            return [Token("constant", token, position)]
        case "name" if token in FUNCTIONS:
            return [Token("function", token, position)]
        case "name":
            reason = (
                f"{match[kind][:30]!r} is not known. Variables are x0, x1, ...; constants are pi "
                f"and e; functions are {', '.join(FUNCTIONS)}."
            )
            raise FormulaError(reason, match.string, position)
    return [Token(kind, token, position)]


def with_variables(text: str, variables: Sequence[int]) -> str:
    """Write a formula with these variables in place of x0, x1, ..., and without any "y =".

    Examples
    --------
    >>> with_variables("y = exp(x_1) * x0", (1, 7))
    'exp(x7) * x1'
    """

    def rename(match: re.Match[str]) -> str:
        return f"x{variables[int(_read(match)[0].text)]}" if match["variable"] else match[0]

    return _TOKEN.sub(rename, text[head.end() if (head := _HEAD.match(text)) else 0 :]).strip()


def parse(text: str) -> tuple[Step, ...]:
    """Return the steps that evaluate a formula, or raise a `FormulaError`."""
    parser = _Parser(text)
    parser.sum()
    parser.close("end")
    return tuple(parser.steps)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.steps: list[Step] = []
        self._ahead = tokenize(text)[::-1]
        self._depth = 0

    @property
    def next(self) -> Token:
        return self._ahead[-1]

    def take(self, *kinds: str) -> Token | None:
        return self._ahead.pop() if self.next.kind in kinds else None

    def error(self, reason: str, token: Token) -> FormulaError:
        return FormulaError(reason, self.text, token.position)

    def sum(self) -> None:
        self.product()
        while sign := self.take("+", "-"):
            self.product()
            self.apply(_OPERATORS[sign.kind], 2, sign)

    def product(self) -> None:
        self.signed()
        previous = "*"
        while (token := self.next).kind in {"*", "/", *_FACTORS}:
            if not self.take("*", "/") and previous == "/":
                raise self.error("this could be above or below the line. Add * or brackets.", token)
            previous = "/" if token.kind == "/" else "*"
            self.signed()
            self.apply(_OPERATORS[previous], 2, token)

    def signed(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self.error(f"it is nested more than {MAX_DEPTH} deep. Flatten it.", self.next)
        if sign := self.take("+", "-"):
            self.signed()
            self.apply(np.negative if sign.kind == "-" else np.positive, 1, sign)
        else:
            self.atom()
            if power := self.take("^"):
                self.exponent()
                self.apply(np.power, 2, power)
        self._depth -= 1

    def exponent(self) -> None:
        start = self.next
        self.signed()
        if isinstance(size := self.steps[-1], float) and abs(size) > MAX_EXPONENT:
            reason = f"the exponent is {size:g}. Keep it from -{MAX_EXPONENT} to {MAX_EXPONENT}."
            raise self.error(reason, start)

    def atom(self) -> None:
        token = self.next
        if self.take("number", "constant"):
            self.push(float(CONSTANTS.get(token.text, token.text)), token)
        elif self.take("variable"):
            if int(token.text) > MAX_VARIABLE:
                raise self.error(f"variables end at x{MAX_VARIABLE}. Use a lower number.", token)
            self.steps.append(int(token.text))
        elif self.take("function"):
            self.call(token)
        elif self.take("("):
            self.sum()
            self.close(")", token)
        elif self.take("|"):
            self.sum()
            self.close("|", token)
            self.apply(np.abs, 1, token)
        else:
            place = "at the end" if token.kind == "end" else f"before {token.text!r}"
            raise self.error(f"a number or a variable such as x0 is missing {place}.", token)

    def call(self, name: Token) -> None:
        if not (opening := self.take("(")):
            raise self.error(f"{name.text} needs brackets, as in {name.text}(x0).", self.next)
        self.sum()
        if name.text in {"max", "min"}:
            if self.next.kind != ",":
                raise self.error(f"{name.text} needs two values or more, with commas.", self.next)
            while self.take(","):
                self.sum()
                self.apply(FUNCTIONS[name.text], 2, name)
        else:
            self.apply(FUNCTIONS[name.text], 1, name)
        self.close(")", opening)

    def close(self, kind: str, opening: Token | None = None) -> None:
        token = self.next
        if self.take(kind):
            return
        if opening and token.kind in {"end", ")"}:
            raise self.error(f"this {opening.text} is never closed. Add a {kind}.", opening)
        reasons = {
            ")": "this ) closes nothing. Remove it, or add a (.",
            ",": "only max and min take commas. Write decimals with a point, as in 0.5.",
        }
        raise self.error(reasons.get(token.kind, "a sign such as + or * is missing here."), token)

    def push(self, number: float, token: Token) -> None:
        if not np.isfinite(number):
            raise self.error(f"this comes to {number}. Change it to a finite number.", token)
        self.steps.append(number)

    def apply(self, function: Callable[..., Any], count: int, token: Token) -> None:
        """Add a step, or work it out at once if its operands are numbers."""
        operands = self.steps[-count:]
        if all(isinstance(operand, float) for operand in operands):
            del self.steps[-count:]
            with np.errstate(all="ignore"):
                self.push(float(function(*operands)), token)
        else:
            self.steps.append((function, count))
