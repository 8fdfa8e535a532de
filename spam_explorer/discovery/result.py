"""What `discover` returns, with the reasons to doubt it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from spam_explorer.arrays import Term
from spam_explorer.discovery.findings import Findings
from spam_explorer.discovery.weak_terms import still_weak
from spam_explorer.evaluation.store import Evaluations
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.printing import Advice, CodedWarning, Printable, Table, counted
from spam_explorer.verification import bits
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.verify import labels, named

AIMS = {
    "noise": "measure the noise",
    "variables": "find the variables that matter",
    "pairs": "find the pairs that interact",
    "sets": "find the larger sets that interact",
    "check": "check the structure on fresh points",
    "repair": "follow up a check that failed",
    "glitches": "check that the terms rest on no wrong value",
}
"""What a round can be for."""
_LARGE_ORDER = 7  # a term of this many variables holds over a hundred interactions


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
        False if the budget ran out, if a group is unresolved, or if `smallest_effect` is near
        the standard deviation of f.
    unresolved : tuple of tuples
        Groups of variables in which f is not sparse. They are no part of `terms`.
    smallest_effect : float
        In the units of f. A variable or pair that changes f by less cannot be told from noise.
    warnings : tuple of str
        Empty when nothing is in doubt. Each has a `code` and its `numbers`.
    rounds : tuple of Round
        The `aim` of each batch, and the `queries`, `terms` and `suspects` after it.
    answers : Evaluations
        The `points` and `values` that were paid for. With a larger budget, pass them as `resume`.
    domain : Domain
        The names and bounds of the variables.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: x[:, 3] * x[:, 7] + x[:, 5], d=20)
    >>> found = se.discover(box, rng=0)
    >>> sorted(found.terms), found.variables, found.complete
    ([(3, 7), (5,)], (3, 5, 7), True)
    """

    terms: frozenset[Term]
    queries: int
    complete: bool
    unresolved: tuple[Term, ...]
    smallest_effect: float
    warnings: tuple[CodedWarning, ...]
    rounds: tuple[Round, ...]
    domain: Domain
    answers: Evaluations | None = None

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
        rows = [(order, labels(self.domain, terms)) for order, terms in by_order]
        notes = [f"Smallest effect: {self.smallest_effect:.2g}"]
        return Table(headline, ("order", "terms"), rows, notes, self.warnings)


def warnings_about(findings: Findings) -> Iterator[CodedWarning]:
    """Say where f is too dense, or its terms too weak, for the findings to be trusted."""
    sampler, effect = findings.sampler, float(findings.sampler.smallest_effect)
    for group in findings.unresolved:
        text = (
            f"A group of {group.bit_count():,} variables is unresolved, because f is not sparse "
            f"in them: {named(sampler.domain, group)}."
        )
        yield CodedWarning(text, "unresolved", variables=[*bits.members(group)])
    for group in findings.weak_groups():
        text = (
            f"The interactions among {named(sampler.domain, group)} are close to the smallest "
            "that can be seen. Their terms may be parts of larger ones."
        )
        yield CodedWarning(text, "weak_interactions", variables=[*bits.members(group)])
    if weak := in_order(map(bits.members, still_weak(findings))):
        text = (
            f"Noise nearly hides {labels(sampler.domain, weak)}. Parts of larger terms look like "
            f"this, and an effect below {effect:.2g} may have been missed."
        )
        yield CodedWarning(text, "weak_terms", terms=[*map(list, weak)], smallest_effect=effect)
    if sampler.mostly_noise:
        spread = float(sampler.noise.spread)
        text = (
            f"Noise or round-off hides any effect below {effect:.2g}, and f varies by only about "
            f"{spread:.2g}. Either f is constant but for that noise, or large terms may be missing."
        )
        yield CodedWarning(text, "mostly_noise", smallest_effect=effect, spread=spread)
    large = any(len(term) >= _LARGE_ORDER for term in findings.terms)
    if findings.unresolved or (large and not sampler.level.negligible):
        only_large = "to 0.01 to list only the effects that pass 1% of the standard deviation of f"
        yield CodedWarning(
            "f is not exactly sparse: many variables interact, if only faintly.",
            "not_sparse",
            Advice("use", "analyze()", "to rank them"),
            Advice("set", "ignore_below", only_large),
        )
