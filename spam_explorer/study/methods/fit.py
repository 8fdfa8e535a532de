"""The fit that follows a search: its share of the budget, and what the study keeps of it.

The entry "fit" holds the `terms` and the `noise`, a change in which begins a new fit; the `budget`;
`after`, the last id that was asked before this fit; and, once it has ended, the `surrogate`. A new
fit reuses the values of earlier ones. A study of the first release has no such entry. If its fit
had ended, the surrogate is rebuilt from its evaluations.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Term
from spam_explorer.evaluation.store import Method as Algorithm
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Noise, format_noise, parse_noise
from spam_explorer.models.terms import variables_of
from spam_explorer.study.methods.replay import History, Replay, Unanswered
from spam_explorer.study.settings import StudySettings
from spam_explorer.study.states import Purpose, Query
from spam_explorer.surrogate.file import from_json, to_json
from spam_explorer.surrogate.fit import MIN_BUDGET, TOLERANCE, Fit, default_budget, fitting
from spam_explorer.surrogate.forward_selection import select_products
from spam_explorer.surrogate.polynomial import Neighbours, to_units
from spam_explorer.surrogate.result import Surrogate
from spam_explorer.surrogate.samples import Pilot, Samples
from spam_explorer.surrogate.sparse_grid import SparseGrid
from spam_explorer.surrogate.validation import Validation, estimate_lack_of_fit
from spam_explorer.surrogate.warnings import large_error

_FIT_STREAM = 2
_VALIDATION_POINTS = 100  # in the first release, or a fifth of the budget if that was less
_ON_NODE = 1e-9  # far above round-off, and far below the distance between two nodes


@dataclass(frozen=True)
class FitRecord:
    """What fixes the points of a study's fit, and its result once it has ended.

    Attributes
    ----------
    after : int
        The last id that was asked before this fit began. Values that an earlier fit got up to
        there join the regression.
    """

    terms: list[Term]
    noise: Noise | None
    after: int
    budget: int
    surrogate: Surrogate | None = None

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "FitRecord":
        """Rebuild a stored record."""
        return cls(
            list(map(tuple, stored["terms"])),
            parse_noise(stored["noise"]),
            stored["after"],
            stored["budget"],
            stored["surrogate"] and from_json(json.dumps(stored["surrogate"])),
        )

    def to_json(self) -> dict[str, Any]:
        """Return the record as it is stored."""
        return {
            "terms": list(map(list, self.terms)),
            "noise": format_noise(self.noise),
            "after": self.after,
            "budget": self.budget,
            "surrogate": self.surrogate and json.loads(to_json(self.surrogate)),
        }

    @property
    def is_affordable(self) -> bool:
        """Whether the study's budget leaves enough for a fit."""
        return self.budget >= MIN_BUDGET

    def algorithm(self, history: History, settings: StudySettings) -> Algorithm[Surrogate]:
        """Return the fit, to be replayed."""
        earlier = [
            query
            for query in history.of(Purpose.FIT)
            if query.id <= self.after and query.value is not None and not query.late
        ]
        known = history.points(earlier), np.array([query.value for query in earlier], dtype=float)
        # Each fit has random points of its own, so that none is validated on points it has seen.
        rng = settings.stream(_FIT_STREAM + len(earlier))
        return fitting(history.domain, self.terms, self.noise, rng, self.budget, earlier=known)


def plan_fit(
    history: History,
    settings: StudySettings,
    terms: list[Term],
    noise: Noise | None,
    stored: FitRecord | None,
) -> FitRecord:
    """Keep to the `stored` fit, unless the terms, the noise or the budget call for a new one."""

    def budget(after: int) -> int:
        # What a replayed search asks for later does not take away a fit that was paid for.
        asked = [*history.of(Purpose.SEARCH), *history.of(Purpose.FIT)]
        spent = sum(query.id <= after for query in asked)
        return max(int(min(default_budget(terms), (settings.max_queries or np.inf) - spent)), 0)

    last = max((query.id for query in history.queries), default=0)
    new = FitRecord(terms, noise, last, budget(last))
    if stored is None or (stored.terms, stored.noise) != (terms, noise):
        return new
    if stored.surrogate is None:
        return stored if budget(stored.after) == stored.budget else new
    held_back = budget(stored.after) > stored.budget and stored.surrogate.error > TOLERANCE
    return new if held_back and new.is_affordable else stored


class _Round(NamedTuple):
    points: Floats
    values: Floats


def rebuild_fit(history: History, terms: list[Term], noise: Noise | None) -> FitRecord | None:
    """Rebuild a fit of the first release, which stored no result. Return None if it had not ended.

    Such a fit asked, round by round, for the anchor, some probes, a sparse grid and perhaps
    scattered points. It ended with a Latin hypercube for validation, or with a test of the terms
    just after one.
    """
    asked = history.of(Purpose.FIT)
    rounds = [_read(history, group) for _, group in groupby(asked, lambda query: query.round)]
    domain, budget = history.domain, default_budget(terms)
    size = min(_VALIDATION_POINTS, budget // 5)
    validations = [k for k, one in enumerate(rounds) if _is_validation(domain, one.points, size)]
    if not validations or any(query.is_waiting for query in asked):
        return None
    before, (fresh, *after) = rounds[: validations[-1]], rounds[validations[-1] :]
    pilot = _pilot(history, before, noise)
    if not all(_tests_terms(pilot, later.points) for later in after):
        return None
    samples = Samples(domain, variables_of(terms), budget, checks.generator(0))
    samples.keep(*_joined(before))
    # A failure at the anchor has a warning of its own.
    samples.failed -= sum(len(one.values) == 1 and bool(np.isnan(one.values[0])) for one in before)
    fit = Fit(samples, pilot, terms)
    grid = _grid(fit, *_joined(before))
    regression = select_products(*samples.for_regression(), Neighbours(terms), grid.rows)
    rivals = [regression.polynomial, *([grid.interpolant()] if len(grid.rows) > 1 else [])]
    scored = (Validation.of(samples, polynomial, *fresh) for polynomial in rivals)
    validation = min(scored, key=lambda validation: validation.error)
    samples.keep(*fresh)

    replay = Replay(history, repeats=False, released={query.id for query in asked})
    # The terms were tested at most once, just after the first validation.
    room = sum(len(test.points) for test in rounds[validations[0] + 1 :][:1])
    with suppress(Unanswered):
        fit.lack_of_fit = replay.run(estimate_lack_of_fit(samples, pilot, terms, room))
    # This fit is not that release's, so only a clear miss shows that it would have gone on.
    missed = validation.error > 2 * large_error(validation, pilot.noise, TOLERANCE)
    if missed and not fit.lack_of_fit and len(asked) <= budget - size:
        return None
    samples.store.queries = samples.store.budget = len(asked)  # nothing more may be asked
    surrogate = replay.run(fit.conclude(validation))
    return FitRecord(terms, noise, asked[0].id - 1, budget, surrogate)


def _read(history: History, queries: Iterable[Query]) -> _Round:
    listed = list(queries)
    return _Round(history.points(listed), np.array([query.value for query in listed], dtype=float))


def _joined(rounds: list[_Round]) -> _Round:
    return _Round(*map(np.concatenate, zip(*rounds, strict=True)))


def _is_validation(domain: Domain, points: Floats, size: int) -> bool:
    """Say whether each of `size` equal parts of every range holds one of the points."""
    parts = np.floor((points - domain.low) / (domain.high - domain.low) * size)
    return len(points) == size and bool((np.sort(parts.T) == np.arange(size)).all())


def _tests_terms(pilot: Pilot, points: Floats) -> bool:
    """Say whether each point is a probe with some of its variables at the anchor."""
    same = (points[:, None] == pilot.probes) | (points[:, None] == pilot.anchor)
    return bool(same.all(axis=2).any(axis=1).all())


def _pilot(history: History, rounds: list[_Round], noise: Noise | None) -> Pilot:
    """Find the probes, of which the last repeated the first, any more repeats, and the anchor."""
    first = next(k for k, batch in enumerate(rounds) if len(batch.points) > 1)
    probes, at_probes = rounds[first].points[:-1], rounds[first].values[:-1]
    points, values = _joined(rounds)
    repeats = values[(points == probes[0]).all(axis=1)]
    # The search may have paid for the anchor. If it was moved, each move was a round of one point.
    anchor = history.domain.anchor
    stored = history.find(anchor)
    at_anchor = np.nan if stored is None or stored.value is None else stored.value
    for batch in rounds[first + 1 :]:
        if len(batch.points) == 1:
            anchor, at_anchor = batch.points[0], batch.values[0]
        elif (batch.points != probes[0]).any():
            break
    level = noise.level if noise else 0.0
    scatter = float(np.nanstd(repeats, ddof=1)) if len(repeats) > 2 else 0.0
    measured = scatter > 1.6 * level  # four standard errors of its 26 repeats
    size = scatter if measured else level
    return Pilot(anchor, at_anchor, probes, at_probes, size, scatter > 0, measured)


def _grid(fit: Fit, points: Floats, values: Floats) -> SparseGrid:
    """Put the points that lie on the nodes of a sparse grid into one, in the order asked."""
    grid, variables = fit.empty_grid(), fit.samples.variables
    for units, value in zip(
        to_units(fit.samples.domain, variables, points[:, variables]), values, strict=True
    ):
        distances = [np.abs(grid.axes[j].nodes - u) for j, u in zip(variables, units, strict=True)]
        nodes = zip(variables, map(int, map(np.argmin, distances)), strict=True)
        index = tuple((j, node) for j, node in nodes if node)
        on_nodes = all(gaps.min() < _ON_NODE for gaps in distances)
        if on_nodes and np.isfinite(value + grid.values[0]) and grid.missing([index], 2) == [index]:
            grid.add([index], np.array([value]))
    return grid
