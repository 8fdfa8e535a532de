"""What `verify` returns."""

from collections.abc import Iterable
from dataclasses import dataclass

from spam_explorer.arrays import Term
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import in_order
from spam_explorer.printing import CodedWarning, Printable, Table, counted, listed
from spam_explorer.verification import bits
from spam_explorer.verification.bits import Bits

_MAX_TERMS, _MAX_VARIABLES = 40, 60  # in one list


@dataclass(frozen=True, repr=False, eq=False)
class Verification(Printable):
    """Whether a structure explains f on fresh points. It is true in an `if` when it does.

    Attributes
    ----------
    ok : bool
        Every check was made, and none showed more than noise.
    variables : tuple of int
        Variables that are involved in what the structure leaves unexplained.
    missing : frozenset of tuples
        Sets that were shown to interact but lie in no term. There may be others.
    queries : int
        The evaluations of f that were made.
    smallest_effect : float
        In the units of f. Anything smaller would have passed.
    warnings : tuple of str
        Empty when nothing is in doubt. Each has a `code` and its `numbers`.
    domain : Domain
        The names and bounds of the variables.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: x[:, 0] * x[:, 1], d=10)
    >>> check = se.verify(box, [(0,), (1,)], rng=0)
    >>> check.ok, sorted(check.missing)
    (False, [(0, 1)])
    """

    ok: bool
    variables: Term
    missing: frozenset[Term]
    queries: int
    smallest_effect: float
    warnings: tuple[CodedWarning, ...]
    domain: Domain

    def __bool__(self) -> bool:
        return self.ok

    def _table(self) -> Table:
        failed = "does not explain f" if self.variables else "is not confirmed"
        verdict = "explains f" if self.ok else failed
        headline = f"The structure {verdict} ({counted(self.queries, 'query')})"
        facts = {
            "Involved": named(self.domain, bits.pack(self.variables)),
            "Missing": labels(self.domain, in_order(self.missing)),
            "Smallest effect": f"{self.smallest_effect:.2g}",
        }
        notes = [f"{label}: {text}" for label, text in facts.items() if text]
        return Table(headline, notes=notes, warnings=self.warnings)


def named(domain: Domain, variables: Bits) -> str:
    """List variables by name."""
    return listed([domain.name(variable) for variable in bits.members(variables)], _MAX_VARIABLES)


def labels(domain: Domain, terms: Iterable[Term]) -> str:
    """List terms by name."""
    return listed([domain.label(term) for term in terms], _MAX_TERMS)
