"""The report of a study or of a table of runs. Its text, JSON and HTML all come from here."""

import math
from dataclasses import dataclass, replace
from importlib import metadata
from itertools import groupby
from typing import Any, Self

from spam_explorer import checks
from spam_explorer.analysis.design import DESIGNS
from spam_explorer.analysis.estimate import MIN_RUNS
from spam_explorer.analysis.findings import Finding
from spam_explorer.analysis.questions import Questions
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.arrays import Term
from spam_explorer.evaluation.progress import Progress, part_of, percentage
from spam_explorer.models.domain import Domain
from spam_explorer.models.outputs import DEFAULT_NAME
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.printing import CodedWarning, Table, counted, listed
from spam_explorer.surrogate.result import VISIBLE_SHARE, Surrogate, share_text

REPORT_VERSION = 1
_MAX_LISTED_INPUTS = 30
_SHARES = (
    "A part is a subset of a term. Each share comes from just those parameters together, so a "
    "term's share leaves out its parts'. Parts too small to show are left out. Unexplained "
    "is the variance that the fit misses on fresh points, any noise included."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    """What all reports share: a title, an analysis if there is one, counts and warnings.

    A subclass adds a headline, facts and JSON keys about where the runs came from.
    """

    name: str
    domain: Domain
    analysis: Analysis | Analyses | None = None
    queries: int
    failed: int
    warnings: tuple[str, ...]
    title: str = ""
    notes: str = ""
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, analysis: Analysis | Analyses) -> "Report":
        """Report on an analysis that belongs to no study."""
        return cls(
            name="Sensitivity analysis",
            domain=next(iter(analysis.outputs.values())).domain,
            analysis=analysis,
            queries=analysis.queries,
            failed=max(result.failures.failed for result in analysis.outputs.values()),
            warnings=analysis.warnings,
        )

    def titled(self, title: str, notes: str) -> Self:
        """Return this report with a user's title and notes, where they are not empty."""
        for name, text in ("title", title), ("notes", notes):
            if not isinstance(text, str):
                raise ValueError(f"{name} is {checks.shown(text)}: give a text.")
        return replace(self, title=title or self.title, notes=notes or self.notes)

    def asked(self, questions: Questions, progress: Progress = False) -> Self:
        """Return this report with the answers to some questions."""
        if questions == Questions():
            return self
        if self.analysis is None:
            raise ValueError(
                "Tails, quantiles, fixable inputs and Shapley effects need the method 'analyze': "
                "switch to it with `set STUDY --method analyze`, which keeps every evaluation."
            )
        with percentage(progress, "Answering") as advance:
            parts = 1 + questions.log
            analysis = questions.subject(self.analysis, part_of(advance, 0, parts))
            findings, refusals = questions.answers(analysis, part_of(advance, parts - 1, parts))
        others = [warning for warning in self.warnings if warning not in self.analysis.warnings]
        warnings = (*others, *analysis.warnings) if questions.log else self.warnings
        return replace(
            self,
            analysis=analysis,
            findings=(*self.findings, *findings),
            warnings=(*warnings, *refusals),
        )

    def doubts_of(self, finding: Finding) -> list[str]:
        """Return the warnings of a finding that are not those of its analysis."""
        return [w for w in finding.warnings if w not in self._analyses[finding.output].warnings]

    def sentences(self) -> list[str]:
        """Say what was found, output by output."""
        found = []
        for name, result in self._analyses.items():
            found.append(result._sentence())
            for finding in (finding for finding in self.findings if finding.output == name):
                doubt = " This is doubtful: see its warning." * bool(self.doubts_of(finding))
                found.append(finding.sentence + doubt)
        return found

    def provenance(self) -> dict[str, str]:
        """Add to the `facts` what it takes to judge an analysis, and to repeat it."""
        facts = {}
        for name, result in self._analyses.items():
            failed = f", of which {self.failed:,} failed" if self.failed else ""
            facts["Runs"] = f"{self.queries:,}{failed}"
            facts["Design"] = result.design
            facts["Seed"] = "none was given" if result.seed is None else str(result.seed)
            facts[f"Fit of {name}"] = (
                f"a sparse polynomial chaos, which misses {result.unexplained:.1%} of the variance "
                f"on {counted(len(result.held_out.observed), 'held-out run')}"
                if result.posterior
                else "none"
            )
        return facts | self.facts() | {"Software": f"spam_explorer {_version()}"}

    def headline(self) -> str:
        """Sum the report up in one line, unless the tables of indices do that."""
        return ""

    def facts(self) -> dict[str, str]:
        """Describe how the answer was found, as short texts by label."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        outputs = self._analyses.items()
        doubts = [doubt for finding in self.findings for doubt in self.doubts_of(finding)]
        return {
            "version": REPORT_VERSION,
            "indices": {name: result.to_dict() for name, result in outputs},
            "shares": {name: _shares(result) for name, result in outputs},
            "unexplained": {name: result.unexplained for name, result in outputs},
            "series": {name: _series(result) for name, result in outputs if result.series},
            "queries": self.queries,
            "failed": self.failed,
            "warnings": [*map(str, self.warnings), *map(str, doubts)],
            "warning_details": self._warning_details(),
            "distributions": self.distributions(),
            "correlations": [
                {"inputs": list(pair), "correlation": value, "source": self.correlation_source}
                for pair, value in self.domain.correlation.items()
            ],
            "title": self.title,
            "notes": self.notes,
            "software_version": _version(),
            "findings": self.sentences(),
            **self._answers(),
        }

    @property
    def correlation_source(self) -> str:
        """Whether the correlations were "stated", or "assumed" from a table's ranks."""
        return "assumed" if self.domain.copula and self.domain.copula.runs else "stated"

    def distributions(self) -> dict[str, dict[str, Any]]:
        """Describe each input's distribution, and say whether it was stated or assumed.

        Returns
        -------
        dict
            For each input's name, its "distribution" in words, and its "source".
        """
        domain, assumed = self.domain, {name for a in self._analyses.values() for name in a.assumed}
        return {
            domain.name(j): {
                "distribution": kind.describe(),
                "source": "assumed" if domain.name(j) in assumed else "stated",
            }
            for j, kind in enumerate(domain.inputs)
        }

    def alike_inputs(self) -> list[tuple[list[str], dict[str, Any]]]:
        """List the `distributions`. Of many, neighbours with the same one are one entry."""
        if self.domain.d <= _MAX_LISTED_INPUTS:
            return [([name], entry) for name, entry in self.distributions().items()]
        runs = groupby(self.distributions().items(), key=lambda item: item[1])
        return [([name for name, _ in items], entry) for entry, items in runs]

    def __repr__(self) -> str:
        texts = [self.title, self.notes, *(table.text() for table in self._tables())]
        return "\n\n".join(filter(None, texts))

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())

    @property
    def _analyses(self) -> dict[str, Analysis]:
        return self.analysis.outputs if self.analysis is not None else {}

    def _answers(self) -> dict[str, dict[str, Any]]:
        """Return the findings by kind and output. Correlated inputs always have Shapley effects."""
        unasked = [result._shapley for result in self._analyses.values() if self.domain.copula]
        answers: dict[str, dict[str, Any]] = {}
        for finding in [*unasked, *self.findings]:
            by_output = answers.setdefault(finding.key, {})
            if finding.key == "tails":  # an output may have several
                by_output.setdefault(finding.output, []).append(finding.to_dict())
            else:
                by_output[finding.output] = finding.to_dict()
        return answers

    def _warning_details(self) -> list[dict[str, Any]]:
        """List the coded warnings. One that holds for only some of several outputs names each."""
        found: list[tuple[str, dict[str, str]]] = [(warning, {}) for warning in self.warnings]
        for name, result in self._analyses.items():
            found += [(w, {"output": name}) for w in result.warnings if w not in self.warnings]
        for finding in self.findings:
            found += [(w, {"output": finding.output}) for w in self.doubts_of(finding)]
        return [
            {"code": warning.code, "numbers": warning.numbers, **where}
            for warning, where in found
            # One that is led by an output's name is listed from that output's warnings.
            if isinstance(warning, CodedWarning) and "output" not in warning.numbers
        ]

    def _fact_lines(self) -> list[str]:
        return [f"{label}: {text}" for label, text in self.facts().items()]

    def _tables(self) -> list[Table]:
        """Lay out each output's indices. What holds for all of them comes once, at the end."""
        tables = [
            result._table()
            if _is_known(result)
            else Table(f"Sensitivity of {name}: too few results to say")
            for name, result in self._analyses.items()
        ]
        # Each table with rows ends with the same explanation of its columns.
        meaning = [table.notes[-1] for table in tables if table.rows][:1]
        shared = [*next(iter(self._analyses.values()))._assumptions(), *meaning]
        *first, last = (
            replace(table, notes=[note for note in table.notes if note not in shared], warnings=())
            for table in tables
        )
        notes = [*last.notes, *shared]
        top = [Table(self.headline(), notes=self._fact_lines())] if self.headline() else []
        answers = [replace(f._table(), warnings=self.doubts_of(f)) for f in self.findings]
        return [*top, *first, replace(last, notes=notes, warnings=self.warnings), *answers]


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
        if not any(map(_is_known, results)):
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
        return (
            f"{self.state.title()}: {found if any(map(_is_known, outputs)) else 'no indices'}, "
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


def _version() -> str:
    try:
        return metadata.version("spam-explorer")
    except metadata.PackageNotFoundError:
        return "(not installed, so its version is unknown)"


def _is_known(result: Analysis) -> bool:
    return result.queries - result.failures.failed >= MIN_RUNS


def _shares(result: Analysis) -> list[dict[str, Any]]:
    return [{"term": list(term), "share": share} for term, share in result.named_shares.items()]


def _series(result: Analysis) -> dict[str, dict[str, list[float]]]:
    assert result.series
    rows = zip(result.names, result.series.first.T, result.series.total.T, strict=True)
    return {name: {"first": first.tolist(), "total": total.tolist()} for name, first, total in rows}
