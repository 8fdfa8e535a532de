"""Count right answers, wrong ones that warn, and silently wrong ones, on awkward random models.

Run with `python -m benchmarks.exactness`, or with a number of models per family, or with
`glitches` for `discover` on functions with wrong values. It holds counts only, so the machine's
speed does not matter.

The check for glitches was designed on other seeds than those that are counted here.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import product

import numpy as np

import spam_explorer as se
from benchmarks._common import WORKLOADS, table
from spam_explorer.models.terms import maximal
from tests.discovery.truth import GLITCHES, with_glitches

D = 16
FAMILIES = ("plain", "overlap", "kinks", "mixed sizes", "heavy noise")
OUTCOMES = ("right", "right and warned", "wrong and warned", "silently wrong")
GLITCH_RATES, GLITCH_BUDGET = (0, 0.003, 0.015, 0.05), 50_000
GLITCH_SEEDS = range(1000, 1120)  # the check for glitches was designed on seeds below 1000
SMOOTH = ["multilinear", "polynomial", "oscillating"]
KINKED = [
    "cusp",
    se.Shape("absolute", lambda x: np.abs(x).prod(axis=1), L=1, anchored=True),
    se.Shape("hinge", lambda x: np.maximum(2 * x - 1, 0).prod(axis=1), L=2, anchored=True),
]


def draw(family: str, seed: int) -> se.SPAM:
    """Draw one to three terms of each order up to 2, or up to 3 in a third of the models."""
    rng = np.random.default_rng([FAMILIES.index(family), seed])
    counts = {1: rng.integers(1, 4), 2: rng.integers(1, 4), 3: rng.integers(1, 3) * (seed % 3 == 0)}
    orders = [order for order, count in counts.items() for _ in range(count)]
    variables = rng.permutation(D)
    if family == "overlap":
        parts = [rng.choice(variables[:7], order, replace=False) for order in orders]
    else:
        parts = np.split(variables, np.cumsum(orders))[:-1]
    terms = sorted(maximal(tuple(sorted(part.tolist())) for part in parts))
    shapes = KINKED if family == "kinks" else SMOOTH
    low, high = (0.2, 10) if family == "mixed sizes" else (1.5, 3)
    sizes = np.exp(rng.uniform(np.log(low), np.log(high), len(terms)))
    components = [
        se.Component(term, shapes[rng.integers(3)], size * rng.choice([-1, 1]))
        for term, size in zip(terms, sizes, strict=True)
    ]
    noises = [None, se.Gaussian(0.05), se.Bounded(0.05)]
    if family == "heavy noise":
        noises = [kind(rng.uniform(0.2, 2)) for kind in (se.Gaussian, se.Bounded)]
    return se.SPAM(D, components, noise=noises[rng.integers(len(noises))], rng=rng)


def hidden(model: se.SPAM) -> se.BlackBox:
    """Hide all of a model but its noise."""
    return se.BlackBox(model, model.d, noise=model.noise)


def recover_box(model: se.SPAM, seed: int) -> tuple[object, bool]:
    """Recover a BlackBox, given its order and its most terms of one order, but not L or D."""
    settings = {"order": model.order, "sparsity": max(model.sizes.values())}
    result = se.recover(hidden(model), **settings, progress=False, rng=seed)
    return result.terms, bool(result.warnings)


def recover_spam(model: se.SPAM, seed: int) -> tuple[object, bool]:
    """Recover a SPAM with planned settings, but at most 4 repeats, which bounds the cost."""
    repeats = {order: min(stage.repeats, 4) for order, stage in se.plan(model).stages.items()}
    result = se.recover(model, repeats=repeats, progress=False, rng=seed)
    return result.terms, bool(result.warnings)


def discover(model: se.SPAM, seed: int) -> tuple[object, bool]:
    """Search a BlackBox adaptively. An answer that is not complete counts as warned."""
    result = se.discover(hidden(model), progress=False, rng=seed)
    return result.terms, bool(result.warnings) or not result.complete


Method = Callable[[se.SPAM, int], tuple[object, bool]]
METHODS: dict[str, Method] = {
    "`recover`, BlackBox": recover_box,
    "`recover`, SPAM": recover_spam,
    "`discover`": discover,
}


def outcome(method: Method, model: se.SPAM, seed: int) -> str:
    """Run a method, and say which of `OUTCOMES` came of it."""
    terms, warned = method(model, seed)
    return judge(terms == model.terms, warned)


def judge(right: bool, warned: bool) -> str:
    """Name one of `OUTCOMES`."""
    if right:
        return "right and warned" if warned else "right"
    return "wrong and warned" if warned else "silently wrong"


def counts(outcomes: Iterable[str]) -> list[int]:
    """Count the right runs, those of them that warned, and the two kinds of wrong run."""
    seen = Counter(outcomes)
    seen["right"] += seen["right and warned"]
    return [seen[name] for name in OUTCOMES]


def family_rows(seeds: range) -> Iterable[list[object]]:
    """Yield a row for each method and family, with the seeds of its silent failures."""
    for name, method in METHODS.items():
        every: list[str] = []
        for family in FAMILIES:
            outcomes = [outcome(method, draw(family, seed), seed) for seed in seeds]
            silent = [str(seed) for seed in seeds if outcomes[seed] == "silently wrong"]
            every += outcomes
            yield [name, family, *counts(outcomes), ", ".join(silent)]
        yield [name, "all", *counts(every), ""]


def workload_rows(seeds: range) -> Iterable[list[object]]:
    """Yield a row for each method and reference workload. A BlackBox of triples is slow."""
    for name, method in METHODS.items():
        for label, workload in WORKLOADS.items():
            chosen = seeds[::10] if (method, label) == (recover_box, "triples") else seeds
            runs = (outcome(method, workload.replace(seed=seed).model, seed) for seed in chosen)
            yield [name, label, *counts(runs)]


def glitch_rows(seeds: range) -> Iterable[list[object]]:
    """Yield a row for each rate of glitches. The seeds take turns through their kinds."""
    kinds = list(product(GLITCHES, [False, True]))
    for rate in GLITCH_RATES:
        outcomes, queries = [], []
        for seed in seeds:
            model, (kind, hashed) = draw("plain", seed), kinds[seed % len(kinds)]
            f = with_glitches(model, rate, kind, hashed=hashed, seed=seed)
            box = se.BlackBox(f, D, noise=model.noise)
            result = se.discover(box, max_queries=GLITCH_BUDGET, progress=False, rng=seed)
            outcomes.append(judge(result.terms == model.terms, bool(result.warnings)))
            queries.append(result.queries)
        yield [f"{rate:.1%}", *counts(outcomes), f"{np.median(queries):,.0f}"]


def main(arguments: list[str]) -> None:
    """Print the tables."""
    header = ["right", "of them warned", *OUTCOMES[2:]]
    if arguments == ["glitches"]:
        table(["glitches", *header, "median queries"], glitch_rows(GLITCH_SEEDS))
        return
    seeds = range(int(arguments[0]) if arguments else 120)
    table(["method", "family", *header, "their seeds"], family_rows(seeds))
    table(["method", "workload", *header], workload_rows(seeds[: len(seeds) // 2]))


if __name__ == "__main__":
    main(sys.argv[1:])
