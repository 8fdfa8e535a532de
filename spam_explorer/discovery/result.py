"""What `discover` and `verify` return."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

from spam_explorer.arrays import Term
from spam_explorer.discovery import bits
from spam_explorer.discovery.bits import Bits
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.recovery.answers import Answers
from spam_explorer.recovery.tables import Printable, Table, counted, listed

AIMS = {
    "noise": "measure the noise",
    "variables": "find the variables that matter",
    "pairs": "find the pairs that interact",
    "sets": "find the larger sets that interact",
    "check": "check the structure on fresh points",
    "repair": "follow up a check that failed",
}
"""What a round can be for."""

_MOST_TERMS, _MOST_VARIABLES = 40, 60  # in one list


@dataclass(frozen=True)
class Round:
    """One batch of queries: its aim, a key of `AIMS`, and the queries and terms up to its end."""

    aim: str
    queries: int
    terms: frozenset[Term]
    _suspects: Bits = field(repr=False)

    @property
    def suspects(self) -> Term:
        """The variables that the next round goes on to examine."""
        return bits.members(self._suspects)


@dataclass(frozen=True, repr=False, eq=False)
class Discovery(Printable):
    """The structure that `discover` found.

    Attributes
    ----------
    terms : frozenset of tuples
        The maximal sets of interacting variables, each sorted and counted from 0.
    queries : int
        The evaluations of f that were made.
    complete : bool
        False if the budget ran out, or if a group is unresolved.
    unresolved : tuple of tuples
        Groups of variables in which f is not sparse. They are no part of `terms`.
    smallest_effect : float
        In the units of f. A variable or pair that changes f by less cannot be told from noise.
    warnings : tuple of str
        Empty when nothing is in doubt.
    rounds : tuple of Round
        The `aim` of each batch, and the `queries`, `terms` and `suspects` after it.
    answers : Answers
        The `points` and `values` that were paid for. With a larger budget, pass them as `resume`.
    """

    terms: frozenset[Term]
    queries: int
    complete: bool
    unresolved: tuple[Term, ...]
    smallest_effect: float
    warnings: tuple[str, ...]
    rounds: tuple[Round, ...]
    domain: Domain
    answers: Answers | None = None

    @property
    def variables(self) -> Term:
        """The variables that matter: those of the terms and of the unresolved groups."""
        return variables_of([*self.terms, *self.unresolved])

    def _table(self) -> Table:
        headline = (
            f"{'Found' if self.complete else 'Incomplete:'} {counted(len(self.terms), 'term')} in "
            f"{len(variables_of(self.terms)):,} of {counted(self.domain.d, 'variable')}, "
            f"with {counted(self.queries, 'query')} in {counted(len(self.rounds), 'round')}"
        )
        by_order = groupby(in_order(self.terms), len)
        rows = [(order, _labels(self.domain, terms)) for order, terms in by_order]
        notes = [f"Smallest effect: {self.smallest_effect:.2g}"]
        return Table(headline, ("order", "terms"), rows, notes, self.warnings)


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
    smallest_effect : float
        In the units of f. Anything smaller would have passed.
    warnings : tuple of str
    """

    ok: bool
    variables: Term
    missing: frozenset[Term]
    queries: int
    smallest_effect: float
    warnings: tuple[str, ...]
    domain: Domain

    def __bool__(self) -> bool:
        return self.ok

    def _table(self) -> Table:
        failed = "does not explain f" if self.variables else "is not confirmed"
        verdict = "explains f" if self.ok else failed
        headline = f"The structure {verdict} ({counted(self.queries, 'query')})"
        facts = {
            "Involved": named(self.domain, bits.pack(self.variables)),
            "Missing": _labels(self.domain, in_order(self.missing)),
            "Smallest effect": f"{self.smallest_effect:.2g}",
        }
        notes = [f"{label}: {text}" for label, text in facts.items() if text]
        return Table(headline, notes=notes, warnings=self.warnings)


def named(domain: Domain, variables: Bits) -> str:
    """List variables by name."""
    return listed([domain.name(variable) for variable in bits.members(variables)], _MOST_VARIABLES)


def _labels(domain: Domain, terms: Iterable[Term]) -> str:
    return listed([domain.label(term) for term in terms], _MOST_TERMS)
