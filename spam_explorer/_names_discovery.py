"""Public names."""

from spam_explorer.discovery.result import Discovery, Verification
from spam_explorer.discovery.run import discover, verify
from spam_explorer.models.formula import Formula
from spam_explorer.models.formula_words import FormulaError
from spam_explorer.models.published import PUBLISHED

__all__ = [
    "PUBLISHED",
    "Discovery",
    "Formula",
    "FormulaError",
    "Verification",
    "discover",
    "verify",
]
