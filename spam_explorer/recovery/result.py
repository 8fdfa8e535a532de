"""What a run of the paper's method found."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from spam_explorer.arrays import Term
from spam_explorer.models.spam import SPAM
from spam_explorer.models.terms import in_order
from spam_explorer.printing import Advice, CodedWarning, Printable, Table, counted, listed
from spam_explorer.recovery.check import ResultCheck
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.trace import Stage
from spam_explorer.recovery.warnings import stage_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Result(Printable):
    """The outcome of `recover`.

    Attributes
    ----------
    plan : Plan
        The settings of the run.
    stages : mapping from order to Stage
        Everything that each stage asked, measured and estimated, highest order first.
    check : ResultCheck or None
        What fresh points showed: `ok`, the `missing` and `unconfirmed` terms, the check's own
        `queries`, and the `smallest_effect` that it could see. None for a SPAM, and with
        ``check=False``.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: x[:, 1] * x[:, 4] * x[:, 6] + x[:, 4] * x[:, 9], d=10)
    >>> result = se.recover(box, order=3, sparsity=1, m=1, rng=0)
    >>> set(result.terms), result.check.ok, set(result.check.missing)
    ({(1, 4, 6)}, False, {(4, 9)})
    """

    plan: Plan
    stages: Mapping[int, Stage]
    check: ResultCheck | None = None

    @cached_property
    def terms(self) -> frozenset[Term]:
        """The terms that were found, as sorted tuples of variables."""
        return frozenset().union(*(stage.terms for stage in self.stages.values()))

    @property
    def queries(self) -> int:
        """The number of evaluations of f, those of the check included."""
        in_check = self.check.queries if self.check else 0
        return sum(stage.queries for stage in self.stages.values()) + in_check

    @cached_property
    def warnings(self) -> tuple[CodedWarning, ...]:
        """Reasons to doubt the answer, as sentences, each with a `code` and its `numbers`."""
        if self.check is not None:
            return (*self.check.warnings, *stage_warnings(self.plan, self.stages, self.check.ok))
        found = tuple(stage_warnings(self.plan, self.stages, confirmed=False))
        if self.plan.model is None or self.exact or not found:
            return found
        # The advice of a warning is a guess. Where the truth is known, the remedy is worked out.
        *others, last = (warning.advising() for warning in found)
        return (*others, last.advising(Advice("call", "diagnose()", "for the cause and a remedy")))

    @property
    def model(self) -> SPAM:
        """The synthetic model that was recovered. It raises ValueError for any other box."""
        if self.plan.model is None:
            raise ValueError("Only a SPAM has a known truth: test this result with verify().")
        return self.plan.model

    @property
    def missed(self) -> frozenset[Term]:
        """The terms of a synthetic model that were not found."""
        return self.model.terms - self.terms

    @property
    def false(self) -> frozenset[Term]:
        """The terms that were found, but that a synthetic model does not have."""
        return self.terms - self.model.terms

    @property
    def exact(self) -> bool:
        """Whether the terms are those of a synthetic model."""
        return self.terms == self.model.terms

    def headline(self) -> str:
        """Sum the run up in one line.

        Returns
        -------
        str
            The number of terms and of queries and, for a SPAM, whether the terms are right.

        Examples
        --------
        >>> import spam_explorer as se
        >>> se.Experiment(d=20, sizes={1: 2}, m=2, n=40).run().headline()
        'Exact: 2 of 2 terms, 400 queries'
        """
        cost = f"{self.queries:,} queries"
        if self.plan.model is None:
            return f"Found {counted(len(self.terms), 'term')}, {cost}"
        truth = self.model.terms
        score = f"{len(truth & self.terms)} of {counted(len(truth), 'term')}"
        false = f", {len(self.false):,} false" if self.false else ""
        return f"{'Exact' if self.exact else 'Not exact'}: {score}{false}, {cost}"

    def _table(self) -> Table:
        def names(terms: frozenset[Term]) -> str:
            return listed([self.plan.domain.label(term) for term in in_order(terms)]) or "none"

        rows: list[tuple[object, ...]] = [
            (s.order, s.plan.m, s.plan.n, f"{s.threshold:.3g}", s.queries, names(s.terms))
            for s in self.stages.values()
        ]
        notes = []
        if self.plan.model is not None:
            errors = {"Missed": self.missed, "False": self.false}
            notes = [f"{kind}: {names(terms)}" for kind, terms in errors.items() if terms]
        elif self.check is None:
            notes = ["The result was not checked on fresh points: verify() does that."]
        else:
            verdict = "passed" if self.check.ok else "not passed"
            rows.append(("check", "", "", "", self.check.queries, verdict))
            if self.check.ok:
                notes = [f"An effect under {self.check.smallest_effect:.2g} would have passed."]
        header = ("order", "m", "n", "threshold", "queries", "terms")
        return Table(self.headline(), header, rows, notes, self.warnings)
