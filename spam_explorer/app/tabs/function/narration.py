"""What the Your function tab says of each method and each round."""

from collections.abc import Collection, Mapping, Sequence

from spam_explorer.app.advice import in_form
from spam_explorer.app.tabs.function.methods import ADAPTIVE, PAPER
from spam_explorer.arrays import Term
from spam_explorer.discovery.result import AIMS, Discovery
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.printing import counted, listed, template
from spam_explorer.recovery.result import Result

Truth = frozenset[Term] | None
Verdict = tuple[str, str, str]  # the score, its colour's CSS class, and a sentence of detail


def _adaptive_verdict(result: Discovery | None, truth: Truth) -> Verdict:
    """Score the adaptive search, and say what it cannot see."""
    if result is None:
        return "not run yet", "muted", "It needs no order or sparsity."
    text, kind = _score(result.terms, truth) if result.complete else ("incomplete", "missed")
    detail = f"Effects under {result.smallest_effect:.2g} are lost in noise or round-off."
    return f"{text}, {result.queries:,} queries", kind, detail


def _paper_verdict(paper: Result | None, truth: Truth) -> Verdict:
    """Score the paper's method, and say whether fresh points confirm it."""
    if paper is None:
        return "not run yet", "muted", "It must be told order and sparsity."
    text, kind = _score(paper.terms, truth)
    detail = "A check on fresh points confirms it."
    if paper.check and not paper.check.ok:
        detail, kind = "A check on fresh points does not confirm it.", "false"
        if missing := names(paper.plan.domain, paper.check.missing):
            detail = f"A check on fresh points finds it lacks {missing}."
    return f"{text}, {paper.queries:,} queries", kind, detail


def narrate(result: Discovery, number: int) -> str:
    """Say what a round, counted from 1, was for and what came of it."""
    step = result.rounds[number - 1]
    before = result.rounds[number - 2] if number > 1 else None
    queries = step.queries - (before.queries if before else 0)
    following = result.rounds[number].aim if number < len(result.rounds) else ""
    if news := step.terms - (before.terms if before else frozenset()):
        outcome = f"Found {names(result.domain, news)}."
    elif step.aim == "check":
        failed = following == "repair" or not (following or result.complete)
        outcome = "It is not confirmed yet." if failed else "It holds."
    elif step.aim == "glitches" and not following and result.complete:
        outcome = "It holds."
    elif step.aim == following == "variables" and step.suspects:
        known = len(variables_of(step.terms))
        outcome = f"Next it examines {len(step.suspects):,} {'other ' * bool(known)}variables."
    else:
        outcome = ""
    work = f"{counted(queries, 'query')} to {AIMS[step.aim]}."
    return template(__name__).round(number, len(result.rounds), f"{work} {outcome}")


def verdicts(adaptive: Discovery | None, paper: Result | None, truth: Truth) -> str:
    """Score both methods."""
    scores = {ADAPTIVE: _adaptive_verdict(adaptive, truth), PAPER: _paper_verdict(paper, truth)}
    return template(__name__).verdicts(scores)


def warnings(by_method: Mapping[str, Sequence[str]]) -> str:
    """Show each method's warnings."""
    return template(__name__).warnings(
        {method: list(map(in_form, texts)) for method, texts in by_method.items()}
    )


def names(domain: Domain, terms: Collection[Term]) -> str:
    """List the first few terms, as plain text."""
    return listed([domain.label(term) for term in in_order(terms)], 4)


def _score(terms: frozenset[Term], truth: Truth) -> tuple[str, str]:
    if truth is None:
        return counted(len(terms), "term"), "found"
    right = f"{len(terms & truth)} of {counted(len(truth), 'term')}"
    if terms == truth:
        return f"exact, {right}", "found"
    false = len(terms - truth)
    return f"not exact, {right}" + (f", {false:,} false" if false else ""), "false"
