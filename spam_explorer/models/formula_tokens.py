"""The tokenizer of formulas."""

import re
from dataclasses import dataclass

from spam_explorer.models.formula_functions import CONSTANTS, FUNCTIONS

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
