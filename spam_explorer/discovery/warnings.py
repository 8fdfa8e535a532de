"""Reasons to doubt the terms that the search has found."""

from collections.abc import Iterator

from spam_explorer.discovery.findings import Findings
from spam_explorer.discovery.weak_terms import still_weak
from spam_explorer.models.terms import in_order
from spam_explorer.printing import Advice, CodedWarning
from spam_explorer.verification import bits
from spam_explorer.verification.result import labels, named

_LARGE_ORDER = 7  # a term of this many variables holds over a hundred interactions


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
