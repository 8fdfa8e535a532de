"""Gather the report of a study: its state, its counts, and what is in doubt."""

import numpy as np

from spam_explorer.printing import counted, listed
from spam_explorer.reports import StudyReport
from spam_explorer.study.formats.records import IMPORTED, Query, Transaction
from spam_explorer.study.methods import rounds
from spam_explorer.study.methods.status import StudyStatus
from spam_explorer.study.results.failing_region import describe_region
from spam_explorer.study.results.failure_values import suspects
from spam_explorer.study.results.outputs import Outputs
from spam_explorer.study.results.rounding import find_rounding
from spam_explorer.study.running.shared_folder import describe_shared
from spam_explorer.study.settings import AUTO, StudySettings
from spam_explorer.surrogate.fit_batches import LEAST_BUDGET

_COARSE = 0.003  # rounding above this share of the spread of the results can hide a term


def describe(
    name: str, file: Transaction, queries: list[Query], status: StudyStatus
) -> StudyReport:
    """Report on a study. The indices of an analysis are left to `analysis_runs`."""
    settings, found = StudySettings.read(file), status.conclusion
    unanswered = sum(query.is_open for query in queries)
    state = "fitting" if status.searched and settings.fit else "searching"
    if settings.method == "analyze":
        state = "sampling"
    if not unanswered and not status.wanted:
        state = "blocked" if status.blockers else "done"
    noise = str(settings.declared_noise or "none")
    if found.rounding:
        noise = (
            f"{found.rounding.noise}, as the results were rounded to "
            f"{counted(found.rounding.digits, 'significant digit')} (--noise overrides this)"
        )
    warnings = [str(rounds.blocked(file, status.blockers))] if status.blockers else []
    warnings += suspects(file)
    if shared := file.get("shared_files"):
        warnings.append(describe_shared(shared))
    outputs = Outputs(file)
    studied = tuple(outputs.studied)
    if settings.method != "analyze":
        warnings += [*found.warnings, *_warnings(settings, queries, status)]
        if state == "done" and (region := describe_region(file, queries)):
            warnings.append(region)
        if unsearched := studied[1:]:
            studied = studied[:1]
            warnings.append(
                f"A search follows one output, so {listed(unsearched)} is only stored. "
                "`set --method analyze` ranks the parameters for each."
            )
    surrogate = status.fit.surrogate if status.fit else None
    warnings += surrogate.warnings if surrogate else ()
    return StudyReport(
        name=name,
        domain=file.domain(),
        method=settings.method,
        seed=settings.seed,
        state=state,
        terms=frozenset(found.terms),
        complete=found.complete,
        unresolved=tuple(found.unresolved),
        smallest_effect=found.smallest_effect,
        queries=len(queries) - unanswered,
        failed=sum(query.failure is not None for query in queries),
        unanswered=unanswered,
        rounds=queries[-1].round if queries else 0,
        noise=noise,
        rounding=found.rounding.bound if found.rounding else None,
        surrogate=surrogate,
        warnings=tuple(warnings),
        outputs=studied,
        stored_outputs=tuple(outputs.stored),
        imported=sum(query.purpose == IMPORTED for query in queries),
    )


def _warnings(settings: StudySettings, queries: list[Query], status: StudyStatus) -> list[str]:
    found, sentences = status.conclusion, []
    told = [q for q in queries if q.purpose == "search" and q.value is not None and not q.late]
    if not status.searched:
        sentences.append("The search goes on: terms may be missing, or be parts of larger ones.")
    elif found.rounding and found.rounding.bound > _COARSE * np.std([q.value or 0 for q in told]):
        sentences.append(
            "The results have so few digits that their rounding can hide terms: print more, "
            "or set --noise none if they are exact."
        )
    if settings.noise != AUTO and (rounding := find_rounding(told)):
        declared = settings.declared_noise
        if declared and declared.level < rounding.bound:
            sentences.append(
                f"The results seem to be rounded by up to {rounding.bound:g}, which is more than "
                "the declared noise: raise it, or set --noise auto."
            )
    if status.refusal:
        sentences.append(status.refusal)
    if status.fit and not status.fit.is_affordable:
        sentences.append(
            f"The components were not fitted: the budget of {settings.max_queries:,} leaves "
            f"{counted(status.fit.budget, 'evaluation')}, and a fit needs at least {LEAST_BUDGET}. "
            "Raise it with `set --max-queries`."
        )
    if found.unused:
        sentences.append(
            f"The search has changed its path, and makes no use of "
            f"{counted(found.unused, 'stored evaluation')}. `export` still writes them."
        )
    return sentences
