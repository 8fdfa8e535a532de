"""A recursive-descent parser that turns a formula into steps for a stack machine, never `eval`.

sum      = product (("+" | "-") product)*
product  = signed (("*" | "/" | nothing) signed)*
signed   = ("+" | "-")* atom ("^" signed)?
atom     = number | constant | variable | "(" sum ")" | "|" sum "|" | function "(" sum, ... ")"
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from spam_explorer.models.formula_functions import CONSTANTS, FUNCTIONS
from spam_explorer.models.formula_tokens import FormulaError, Token, tokenize

MAX_DEPTH = 40
MAX_EXPONENT = 100
MAX_VARIABLE = 999_999

Step: TypeAlias = float | int | tuple[Callable[..., Any], int]
"""Push a float, push the variable of that index, or apply a function to so many operands."""

_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_FACTORS = {"constant", "variable", "function", "("}  # what can follow a factor without a "*"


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
