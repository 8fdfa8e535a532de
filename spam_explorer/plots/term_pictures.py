"""The pictures of `plot_terms`: of a search, a recovery, a study or a fit of a user's function."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

from matplotlib.axes import Axes

from spam_explorer import checks
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.arrays import Term
from spam_explorer.discovery.result import Discovery
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import as_terms, in_order
from spam_explorer.plots import style
from spam_explorer.plots.components import plot_component
from spam_explorer.plots.graph import plot_graph
from spam_explorer.plots.rounds import plot_costs, plot_rounds
from spam_explorer.plots.shares import plot_shares
from spam_explorer.recovery.result import Result
from spam_explorer.study_report import StudyReport
from spam_explorer.surrogate.chaos import ChaosSurrogate
from spam_explorer.surrogate.result import Surrogate

METHODS = {Discovery: "Adaptive\nsearch", Result: "The paper's\nmethod"}
_MAX_DRAWN = 60  # terms in a graph


def pictures_of_terms(
    result: object, term: object, truth: object
) -> dict[str, Callable[[Axes], object]]:
    """Return the pictures that a result has, by name. The first is the default."""
    if isinstance(result, list | tuple) and len(result) == 2 and {*map(type, result)} == {*METHODS}:
        return {"costs": partial(_plot_costs, result)}
    if isinstance(result, Analysis | Analyses | ChaosSurrogate):
        raise ValueError("result comes from analyze(): give the analysis to plot_analysis().")
    if not isinstance(result, Discovery | Result | StudyReport | Surrogate):
        raise ValueError(
            f"result is {checks.shown(result)}: give what discover(), recover(), fit() or "
            "study.report() returned, or a pair of the first two."
        )
    if isinstance(result, StudyReport) and result.analysis is not None:
        raise ValueError("This study ranks inputs: give its report's analysis to plot_analysis().")
    domain = result.plan.domain if isinstance(result, Result) else result.domain
    true = None if truth is None else frozenset(as_terms(truth, domain))
    title = "Terms so far" if isinstance(result, StudyReport) and not result.complete else "Terms"
    pictures: dict[str, Callable[[Axes], object]] = {
        "graph": partial(plot_found, title, result.terms, domain, true)
    }
    if isinstance(result, Discovery):
        pictures["rounds"] = partial(plot_rounds, result)
    if isinstance(result, Discovery | Result):
        pictures["costs"] = partial(_plot_costs, [result])
    surrogate = result.surrogate if isinstance(result, StudyReport) else result
    if isinstance(surrogate, Surrogate):
        pictures["shares"] = lambda ax: plot_shares(surrogate, ax=ax)
        pictures["component"] = partial(_plot_component, surrogate, term)
    return pictures


def plot_found(
    title: str, terms: Collection[Term], domain: Domain, truth: frozenset[Term] | None, ax: Axes
) -> Axes:
    """Draw terms as a graph, marked against the truth if there is one."""
    drawn = in_order(terms)[-_MAX_DRAWN:]
    outcomes = None
    if truth is not None:
        outcomes = {term: "found" if term in truth else "false" for term in drawn}
        outcomes |= dict.fromkeys(truth.difference(terms), "missed")
    if len(drawn) < len(terms):
        title = f"{title}: {len(drawn)} of {len(terms):,}"
    return plot_graph(drawn, name=domain.name, outcomes=outcomes, ax=style.prepare(ax, title))


def _plot_costs(results: Sequence[Discovery | Result], ax: Axes) -> Axes:
    return plot_costs({METHODS[type(result)]: result.queries for result in results}, {}, ax)


def _plot_component(surrogate: Surrogate, term: object, ax: Axes) -> Axes:
    if term is not None:
        (chosen,) = as_terms([[term] if isinstance(term, str) else term], surrogate.domain)
        if not any(set(chosen) <= set(fitted) for fitted in surrogate.terms):
            raise ValueError(f"term is {checks.shown(term)}: give a fitted term, or a part of one.")
    elif surrogate.terms:
        chosen = max(in_order(surrogate.terms), key=len)
    else:
        return style.explain_empty(style.prepare(ax), "No terms")
    return plot_component(surrogate, chosen, ax=ax)
