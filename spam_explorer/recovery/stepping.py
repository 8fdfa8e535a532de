"""The current step of a run, and the moves from it."""

from typing import NamedTuple

import numpy as np

from spam_explorer.recovery.causes import causes
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage

_OPENING_SHARE = 0.8  # how far through the grid to open, so that most of it has been visited


class Position(NamedTuple):
    """A stage, by its order, and a step in it."""

    order: int
    step: int


def opening(result: Result, order: int | None = None) -> Position:
    """Choose the evidence of a failure, or else a step with many terms above the threshold."""
    if order is None and result.plan.model is not None and not result.exact:
        first = causes(result, 1)[0]
        return clamped(result, first.order, first.step)
    with_terms = (stage for stage in result.stages.values() if stage.terms)
    stage = result.stages[order] if order else next(with_terms, result.stages[result.plan.order])
    if not stage.steps:
        return Position(stage.order, 0)
    above = np.abs(stage.estimates.values) > max(stage.threshold, stage.largest.max() / 5)
    counts = np.bincount(stage.estimates.steps[above], minlength=stage.steps)
    best = np.flatnonzero(counts == counts.max())
    through = best % len(stage.grid) / len(stage.grid)
    return Position(stage.order, int(best[np.argmin(np.abs(through - _OPENING_SHARE))]))


def carried_over(position: Position, old: Result, new: Result) -> Position:
    """Find the same hash function and the nearest grid point in another run."""
    if position.order not in new.stages or old.plan.order != new.plan.order:
        return opening(new)
    before, after = old.stages[position.order], new.stages[position.order]
    h, point = divmod(position.step, len(before.grid))
    return clamped(
        new, position.order, nearest(after, min(h, len(after.hashes) - 1), before.grid[point])
    )


def nearest(stage: Stage, h: int, coordinates: np.ndarray) -> int:
    """Return the step of hash function `h` whose grid point is nearest to `coordinates`."""
    return h * len(stage.grid) + int(np.argmin(np.abs(stage.grid - coordinates).sum(axis=1)))


def clamped(result: Result, order: int, step: int) -> Position:
    """Return the nearest position that the run has."""
    order = min(max(order, 1), result.plan.order)
    return Position(order, max(min(step, result.stages[order].steps - 1), 0))


def moved(result: Result, position: Position, unit: str, by: int) -> Position:
    """Move one "point", "hash" or "stage" forward (by = 1) or back (-1), across stages."""
    order, stage = position.order, result.stages[position.order]
    step = position.step + by * (len(stage.grid) if unit == "hash" else 1)
    if unit != "stage" and 0 <= step < stage.steps:
        return Position(order, step)
    if order - by not in result.stages:
        return position
    entered = result.stages[order - by]
    return clamped(result, entered.order, entered.steps if by < 0 and unit != "stage" else 0)


def next_discovery(result: Result, position: Position) -> Position:
    """Return the next step at which a term first passes the threshold, going round at the end."""
    stops = [Position(s.order, t) for s in result.stages.values() for t in s.discoveries.values()]
    later = (p for p in stops if (-p.order, p.step) > (-position.order, position.step))
    return next(later, stops[0] if stops else position)
