"""A report of a study, a table or an analysis as one HTML page, which loads and runs nothing."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from markupsafe import Markup

from spam_explorer.analysis.factor_fixing import USUAL_TOLERANCE
from spam_explorer.analysis.findings import Finding
from spam_explorer.analysis.questions import Questions
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.analysis.tails import USUAL_LEVELS
from spam_explorer.arrays import Term
from spam_explorer.models.terms import variables_of
from spam_explorer.plots import style
from spam_explorer.plots.analysis_pictures import (
    AnalysisPicture,
    overview_of,
    pictures_of,
    pictures_of_finding,
)
from spam_explorer.plots.components import plot_component
from spam_explorer.plots.graph import plot_graph
from spam_explorer.plots.svg import inline_svg
from spam_explorer.printing import template
from spam_explorer.reports import Report
from spam_explorer.study_report import StudyReport
from spam_explorer.surrogate.result import Surrogate

_MAX_NODES, _MAX_COMPONENTS = 120, 18
_MAX_DRAWN = 12  # outputs with pictures; each takes a second to draw, and all have their table
_VISIBLE = 0.01  # of the standard deviation of f


def page(report: Report) -> str:
    """Lay out a report with its pictures."""
    if report.analysis is not None:
        return _analysis_page(report, report.analysis)
    assert isinstance(report, StudyReport)
    return _search_page(report)


def _search_page(report: StudyReport) -> str:
    """Lay out the terms, the interaction graph and, after a fit, the components."""
    graph = None
    if len(variables_of(report.terms)) <= _MAX_NODES:
        graph = _svg(partial(plot_graph, report.terms, name=report.domain.name))
    visible, components = [], {}
    if (surrogate := report.surrogate) is not None:
        visible = _visible(surrogate)
        components = {
            term: _svg(partial(plot_component, surrogate, term))
            for term in visible[:_MAX_COMPONENTS]
        }
    return template(__name__).page(report, graph, _MAX_NODES, components, len(visible), style)


def _analysis_page(report: Report, result: Analysis | Analyses) -> str:
    """Lay out the indices of each output with its pictures."""
    outputs = list(result.outputs.values())
    overview = _drawn(overview_of(result)) if isinstance(result, Analyses) else None
    pictures = {one.output: list(map(_drawn, pictures_of(one))) for one in outputs[:_MAX_DRAWN]}
    findings = _with_usual_findings(report, outputs[:_MAX_DRAWN])
    report = replace(report, findings=findings)
    illustrated = [
        (finding, [_drawn(p) for p in pictures_of_finding(finding) if finding.output in pictures])
        for finding in findings
    ]
    facts_first = not isinstance(report, StudyReport)  # a table's columns may have been misread
    return template(__name__).analysis(report, overview, pictures, illustrated, style, facts_first)


def _with_usual_findings(report: Report, outputs: list[Analysis]) -> tuple[Finding, ...]:
    """Add each output's range, fixable inputs and Shapley effects, unless they were asked for."""
    findings = list(report.findings)
    for result in (result for result in outputs if result.posterior):
        asked = {finding.key for finding in findings if finding.output == result.output}
        usual = Questions(
            quantiles=() if "quantiles" in asked else USUAL_LEVELS,
            fixable=None if "fixable" in asked else USUAL_TOLERANCE,
            shapley="shapley" not in asked and result.domain.copula is not None,
        )
        findings += usual.answers(result, lambda _: None)[0]
    return tuple(findings)


def _drawn(picture: AnalysisPicture) -> tuple[Markup, str, str]:
    return inline_svg(picture.draw), picture.alt, picture.caption


def _visible(surrogate: Surrogate) -> list[Term]:
    """Rank the terms, and those of their parts that add something, by size."""
    domain = surrogate.domain
    points = domain.from_fractions(np.random.default_rng(0).random((200, domain.d)))
    sizes = {
        term: float(np.sqrt(np.mean(surrogate.component(term, points[:, term]) ** 2)))
        for term in {*surrogate.sobol(), *surrogate.terms}
    }
    least = _VISIBLE * np.sqrt(surrogate.variance)
    shown = (term for term in sizes if term in surrogate.terms or sizes[term] > least)
    return sorted(shown, key=lambda term: (-sizes[term], term))


def _svg(plot: Callable[..., object]) -> Markup:
    return inline_svg(lambda figure: plot(ax=figure.add_subplot()))
