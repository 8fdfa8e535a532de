"""The report of a study: what its search or its analysis has found so far."""

import math
from dataclasses import dataclass, replace
from typing import Any

from spam_explorer.analysis.design import DESIGNS
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.arrays import Term
from spam_explorer.models.outputs import DEFAULT_NAME
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.printing import Table, counted, listed
from spam_explorer.reports import Report, has_enough_runs
from spam_explorer.surrogate.result import VISIBLE_SHARE, Surrogate, share_text

_SHARES = (
    "A part is a subset of a term. Each share comes from just those parameters together, so a "
    "term's share leaves out its parts'. Parts too small to show are left out. Unexplained "
    "is the variance that the fit misses on fresh points, any noise included."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyReport(Report):
    """What a study has shown so far, as `Study.report` and `Study.run` return it.

    Attributes
    ----------
    name : str
        That of the study's file.
    method : {"adaptive", "paper", "analyze"}
        How the terms are found.
    seed : int
        The seed of the study's random points.
    state : {"searching", "fitting", "sampling", "blocked", "done"}
        What the study is doing. A blocked one needs values for points that failed.
    terms : frozenset of tuples
        Counted from 0; `named_terms` has their names. They are final once the search has ended.
        For the method "analyze", the terms that matter for any studied output.
    complete : bool
        Whether the search has ended within its budget, and left no group `unresolved`.
    unresolved : tuple of tuples
        Groups of parameters that interact too densely to be split into terms.
    smallest_effect : float or None
        The size below which the search could have missed an effect, in the result's units.
    rounds : int
        The batches of points that were asked for.
    queries, failed, unanswered : int
        The evaluations that were told, those among them that failed, and those still awaited.
    noise : str
        The noise that was allowed for, in words.
    rounding : float or None
        The bound on the error from printing few digits, if that counts as the noise.
    surrogate : Surrogate or None
        The fitted components, once the fit has ended.
    warnings : tuple of str
        What to know before trusting the report. Empty if there is nothing.
    analysis : Analysis, Analyses or None
        For the method "analyze", the indices of each studied output, as `analyze` returns them.
    outputs, stored_outputs : tuple of str
        The outputs that the report is about, and all that were told.
    imported : int
        The `queries` that were imported.
    withdrawn : int
        The points from which a result was ever withdrawn.
    design_versions : tuple of int
        For the method "analyze", the versions of the design that its points came from.

    See Also
    --------
    write_report : Write it as an HTML page, with pictures.

    Examples
    --------
    >>> import tempfile
    >>> import spam_explorer as se
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = se.Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]}, seed=0)
    ...     report = study.run(lambda x: x[0] ** 2, progress=False)
    >>> report.done, report.named_terms, report.idle
    (True, [['a']], ['b'])
    """

    method: str
    seed: int
    state: str
    terms: frozenset[Term] = frozenset()
    complete: bool = False
    unresolved: tuple[Term, ...] = ()
    smallest_effect: float | None = None
    unanswered: int
    rounds: int
    noise: str
    rounding: float | None = None
    surrogate: Surrogate | None = None
    outputs: tuple[str, ...] = ()
    stored_outputs: tuple[str, ...] = ()
    imported: int = 0
    withdrawn: int = 0
    design_versions: tuple[int, ...] = ()

    @property
    def done(self) -> bool:
        """Whether the study needs no more evaluations."""
        return self.state == "done"

    @property
    def named_terms(self) -> list[list[str]]:
        """The terms by name, from the smallest up."""
        return [self._names(term) for term in in_order(self.terms)]

    @property
    def idle(self) -> list[str]:
        """The parameters in which a complete search saw no effect."""
        active = set(variables_of(self.terms))
        return [
            self.domain.name(j) for j in self.domain.varied if self.complete and j not in active
        ]

    def headline(self) -> str:
        """Sum the study up in one line.

        Returns
        -------
        str
            The state, the number of terms and the cost so far.

        Examples
        --------
        >>> import tempfile
        >>> import spam_explorer as se
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     problem = {"names": ["a", "b"], "bounds": [0, 1]}
        ...     report = se.Study.start(f"{folder}/s", problem, seed=0).report()
        >>> report.headline()
        'Searching: 0 terms in 0 of 2 parameters, from 0 evaluations in 0 rounds'
        """
        state = "Done, but incomplete" if self.done and not self.complete else self.state.title()
        return (
            f"{state}: {counted(len(self.terms), 'term')} in {len(variables_of(self.terms)):,} of "
            f"{counted(self.domain.d, 'parameter')}, from {counted(self.queries, 'evaluation')} "
            f"in {counted(self.rounds, 'round')}"
        )

    def facts(self) -> dict[str, str]:
        """Describe how the terms were found.

        Returns
        -------
        dict
            Short texts by label. Labels that do not apply are left out.

        Examples
        --------
        >>> import tempfile
        >>> import spam_explorer as se
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     problem = {"names": ["a", "b"], "bounds": [0, 1]}
        ...     report = se.Study.start(f"{folder}/s", problem, seed=0).report()
        >>> report.facts()["Method"]
        'adaptive, seed 0'
        """
        unstudied = [name for name in self.stored_outputs if name not in self.outputs]
        is_search = self.analysis is None
        is_named = bool(unstudied) or self.outputs != (DEFAULT_NAME,)
        groups = list(self.domain.groups) if is_search else []
        facts = {
            "Groups": f"{listed(groups)} (only --method analyze uses them)" if groups else "",
            "Output": self.outputs[0] if is_search and is_named else "",
            "Also stored": f"{listed(unstudied)} (see `set --outputs`)" if unstudied else "",
            "No effect seen": listed(self.idle, 12),
            "Method": f"{self.method}, seed {self.seed}",
            "Design": self._describe_design(),
            "Noise": self.noise if is_search else "",
            "Smallest effect": f"{self.smallest_effect:.2g}" if self.smallest_effect else "",
            "Failed": counted(self.failed, "evaluation") if self.failed else "",
            "Imported": counted(self.imported, "run") if self.imported else "",
            "Withdrawn": f"results at {counted(self.withdrawn, 'point')} (see `export`)"
            if self.withdrawn
            else "",
            "Unanswered": counted(self.unanswered, "point") if self.unanswered else "",
            "Fit": self.surrogate.summary() if self.surrogate else "",
        }
        return {label: text for label, text in facts.items() if text}

    def to_dict(self) -> dict[str, Any]:
        """Return what `spam-explorer report --json` prints.

        Returns
        -------
        dict
            Plain numbers, strings and lists, with the keys that docs/formats.md lists.

        Examples
        --------
        >>> import tempfile
        >>> import spam_explorer as se
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     problem = {"names": ["a", "b"], "bounds": [0, 1]}
        ...     report = se.Study.start(f"{folder}/s", problem, seed=0).report()
        >>> report.to_dict()["state"]
        'searching'
        """
        return super().to_dict() | {
            "terms": self.named_terms,
            "done": self.done,
            "state": self.state,
            "complete": self.complete,
            "unanswered": self.unanswered,
            "rounds": self.rounds,
            "method": self.method,
            "seed": self.seed,
            "noise": self.noise,
            "rounding": self.rounding,
            "smallest_effect": self.smallest_effect,
            "unresolved": [self._names(group) for group in self.unresolved],
            "fit": self.surrogate and self._fit_dict(self.surrogate),
            "outputs": list(self.outputs),
            "stored_outputs": list(self.stored_outputs),
            "imported": self.imported,
            "withdrawn": self.withdrawn,
            "design_versions": list(self.design_versions),
            "design": self._describe_design() or None,
        }

    def term_table(self) -> Table:
        """List the terms or, after a fit, their shares of the variance and what is unexplained.

        Returns
        -------
        Table
            Its `title`, `header`, `rows` and `notes` hold what a printed report shows.

        Examples
        --------
        >>> import tempfile
        >>> import spam_explorer as se
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     problem = {"names": ["a", "b"], "bounds": [0, 1]}
        ...     report = se.Study.start(f"{folder}/s", problem, seed=0).report()
        >>> report.term_table().header
        ('order', 'term')
        """
        if self.surrogate is None:
            rows = [(len(term), ", ".join(self._names(term))) for term in in_order(self.terms)]
            return Table(self.headline(), ("order", "term"), rows)
        shares = self.surrogate.shares
        listing = []
        for term in sorted(shares, key=lambda term: -shares[term]):
            if term in self.terms or shares[term] >= VISIBLE_SHARE:
                kind = "term" if term in self.terms else "part"
                listing.append((f"{shares[term]:.1%}", kind, ", ".join(self._names(term))))
        listing.append((share_text(self.surrogate.unexplained), "unexplained", ""))
        return Table(self.headline(), ("variance", "kind", "parameters"), listing, [_SHARES])

    def _describe_design(self) -> str:
        """Name the versions of the design. Points of version 1 can hold aliases."""
        text = " and ".join(DESIGNS[version] for version in self.design_versions)
        if 1 not in self.design_versions:
            return text
        results = self._analyses.values()
        if any(
            getattr(w, "code", None) == "aliased" for result in results for w in result.warnings
        ):
            return (
                f"{text}. The points were checked for aliases, and some were found: see the warning"
            )
        if not any(map(has_enough_runs, results)):
            return f"{text}. The points will be checked for aliases once there are enough results"
        return f"{text}. The points were checked for aliases, and none affects the result"

    def _fit_dict(self, surrogate: Surrogate) -> dict[str, Any]:
        known, of_f = math.isfinite(surrogate.error), surrogate.shares
        return {
            "error": surrogate.error if known else None,
            "unexplained": surrogate.unexplained if known else None,
            "queries": surrogate.queries,
            "sobol": [
                {"term": self._names(term), "share": share, "share_of_f": of_f[term]}
                for term, share in surrogate.sobol().items()
            ],
        }

    def _tables(self) -> list[Table]:
        table = self.term_table()
        return [replace(table, notes=[*table.notes, *self._fact_lines()], warnings=self.warnings)]

    def _names(self, term: Term) -> list[str]:
        return list(map(self.domain.name, term))


class AnalysisReport(StudyReport):
    """A report whose `analysis` ranks the parameters for each studied output."""

    analysis: Analysis | Analyses

    @property
    def idle(self) -> list[str]:
        """No parameters, as an analysis bounds an effect and never rules it out."""
        return []

    def headline(self) -> str:
        """Sum the study up in one line."""
        outputs = self.analysis.outputs.values()
        influential = {name for result in outputs for name in result.influential}
        kind = "parameters and groups" if self.domain.groups else "parameters"
        found = f"{len(influential):,} of {len(self.domain.factors):,} {kind} found influential"
        found = found if any(map(has_enough_runs, outputs)) else "no indices"
        return (
            f"{self.state.title()}: {found}, "
            f"from {counted(self.queries, 'evaluation')} in {counted(self.rounds, 'round')}"
        )

    def term_table(self) -> Table:
        """List the share of the variance of each term that matters, for each output."""
        rows = [
            (output, f"{share:.1%}", ", ".join(term))
            for output, result in self.analysis.outputs.items()
            for term, share in result.named_shares.items()
        ]
        return Table(self.headline(), ("output", "variance", "parameters"), rows)

    def _tables(self) -> list[Table]:
        return Report._tables(self)
