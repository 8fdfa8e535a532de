"""What `discover` and `verify` return."""

from dataclasses import dataclass, field
from html import escape

from spam_explorer.arrays import Term
from spam_explorer.discovery import bits
from spam_explorer.discovery.bits import Bits
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.recovery.answers import Answers
from spam_explorer.recovery.tables import counted

AIMS = {
    "noise": "measure the noise",
    "variables": "find the variables that matter",
    "pairs": "find the pairs that interact",
    "sets": "find the larger sets that interact",
    "check": "check the structure on fresh points",
    "repair": "follow up a check that failed",
}
"""What a round can be for."""

_MOST_SHOWN = 40  # terms of one order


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


class _Summary:
    """Prints a headline, labelled rows and warnings, in a terminal or a notebook."""

    warnings: tuple[str, ...]

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        return self._summary()[1] + [("warning", warning) for warning in self.warnings]

    def __repr__(self) -> str:
        rows = (f"  {label + ':':<17}{text}" for label, text in self._rows())
        return "\n".join([self._summary()[0], *rows])

    def _repr_html_(self) -> str:
        cell = 'style="text-align:left;vertical-align:top"'
        rows = "".join(
            f"<tr><th {cell}>{label.replace(' ', '&nbsp;')}</th><td {cell}>{escape(text)}</td></tr>"
            for label, text in self._rows()
        )
        # The classes keep a notebook from reading dollar signs in names as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<b>{escape(self._summary()[0])}</b><table>{rows}</table></div>"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Discovery(_Summary):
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

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        headline = (
            f"{'Found' if self.complete else 'Incomplete:'} {counted(len(self.terms), 'term')} in "
            f"{len(variables_of(self.terms)):,} of {counted(self.domain.d, 'variable')}, "
            f"with {_queries(self.queries)} in {counted(len(self.rounds), 'round')}"
        )
        rows = [
            (f"order {order}", _labels(self.domain, [t for t in self.terms if len(t) == order]))
            for order in sorted({len(term) for term in self.terms})
        ]
        return headline, [*rows, ("smallest effect", f"{self.smallest_effect:.2g}")]


@dataclass(frozen=True, repr=False, eq=False)
class Verification(_Summary):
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

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        failed = "does not explain f" if self.variables else "is not confirmed"
        headline = f"The structure {'explains f' if self.ok else failed} ({_queries(self.queries)})"
        rows = [
            ("involved", _labels(self.domain, [(variable,) for variable in self.variables])),
            ("missing", _labels(self.domain, list(self.missing))),
            ("smallest effect", f"{self.smallest_effect:.2g}"),
        ]
        return headline, [row for row in rows if row[1]]


def listed(domain: Domain, variables: Bits, most: int = 60) -> str:
    """Name variables, cut after `most` of them."""
    members = bits.members(variables)
    rest = f" and {len(members) - most:,} more" if len(members) > most else ""
    return ", ".join(map(domain.name, members[:most])) + rest


def _queries(number: int) -> str:
    return "1 query" if number == 1 else f"{number:,} queries"


def _labels(domain: Domain, terms: list[Term]) -> str:
    rest = f" and {len(terms) - _MOST_SHOWN:,} more" if len(terms) > _MOST_SHOWN else ""
    return ", ".join(map(domain.label, in_order(terms)[:_MOST_SHOWN])) + rest
