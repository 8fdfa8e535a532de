"""Where the evaluations of a search fail, in the parameters' terms, and what can be done."""

from typing import TypeAlias

import numpy as np

from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Choice
from spam_explorer.study.storage import Storage

Limits: TypeAlias = dict[str, tuple[float, float]]

_MIN_FAILURES = 5  # fewer never make a region, which saves loading scikit-learn


def describe_region(storage: Storage) -> str:
    """Name the region in which most evaluations fail, and the range that avoids it, if any."""
    told = [query for query in storage.queries() if query.has_result]
    failed = np.array([query.value is None for query in told], dtype=bool)
    if failed.sum() < _MIN_FAILURES or failed.all():
        return ""
    from spam_explorer.analysis.failures import locate_failures

    domain = storage.domain()
    failures = locate_failures(
        domain, np.array([storage.point(query.id) for query in told]), failed
    )
    if not failures.regions:
        return str(failures) if failed.mean() > 0.5 else ""
    advice = "To study the rest, switch this study with `set --method analyze`"
    if narrower := _narrower(domain, [region.limits for region in failures.regions]):
        advice += f", or start one with {narrower}"
    return f"{failures} {advice}."


def _narrower(domain: Domain, regions: list[Limits]) -> str:
    """Describe ranges that avoid the regions. For each, the cut that loses the least is chosen."""
    kept: Limits = {}
    for limits in regions:
        cuts = []
        for name, (start, end) in limits.items():
            kind = domain.inputs[domain.number(name)]
            if isinstance(kind, Choice):
                continue
            low, high = kept.get(name, (kind.low, kind.high))
            step = 1 if kind.discrete else 0  # a region of whole numbers includes its ends
            for ends in (low, min(high, start - step)), (max(low, end + step), high):
                if ends[0] < ends[1] + step:
                    cuts.append((np.ptp(kind.cdf(np.array([ends[0] - step, ends[1]]))), name, ends))
        if not cuts:  # only choices set it apart
            return ""
        _, name, ends = max(cuts)
        kept[name] = ends
    return " and ".join(f"{name} from {a:.12g} to {b:.12g}" for name, (a, b) in kept.items())
