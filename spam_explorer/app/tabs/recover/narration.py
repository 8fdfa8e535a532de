"""A sentence on what happens at a step, and the strip that shows each variable's hash class."""

import math

import numpy as np

from spam_explorer.models.terms import variables_of
from spam_explorer.plots.style import CLASSES
from spam_explorer.printing import listed, template
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage
from spam_explorer.solvers.solution import Status

_MAX_NUMBERED, _MAX_ROW = 50, 250  # cells of the strip


def sentence(result: Result, stage: Stage, step: int) -> str:
    """Say what the solver found at a step, and why."""
    if not stage.steps:
        return f"Too few variables are still free for a term of order {stage.order}."
    sizes = {term: abs(value) for term, value in stage.at(step).items()}
    above = sorted((t for t in sizes if sizes[t] > stage.threshold), key=lambda t: -sizes[t])
    new = [term for term in above if stage.discoveries[term] == step]
    if stage.status[step] != Status.SOLVED:
        return "The solver found no estimate that fits within ν here, so this step is in doubt."
    false = [term for term in above if term in result.false]
    if not (terms := false or new or above):
        return f"Nothing passes the threshold: {_reason(result, stage, step)}."
    names = listed([result.plan.domain.label(term) for term in terms], 3)
    peak = f"{sizes[terms[0]]:.3g} > {stage.threshold:.2g}"
    if false:
        return template(__name__).false_terms(names, peak)
    return template(__name__).true_terms(names, peak, new=bool(new), one=len(terms) == 1)


def _reason(result: Result, stage: Stage, step: int) -> str:
    h, point = divmod(step, len(stage.grid))
    if not stage.grid[point].all():
        return "a coordinate is 0 here, where every term of this order vanishes"
    if stage.largest[step]:
        return f"it is {stage.threshold:.3g}, and the largest estimate is {stage.largest[step]:.3g}"
    places = [stage.places(term) for term in result.model.terms if len(term) == stage.order]
    free = [place for place in places if place is not None]
    if not free:
        return f"the free variables hold no term of order {stage.order}"
    if all(len(set(stage.hashes[h, place])) < stage.order for place in free):
        return "this hash function separates none of the terms, so they cancel in the signed sum"
    return "the measurements lie within ν of 0, so the simplest answer is 0"


def strip(result: Result, stage: Stage, h: int) -> str:
    """Draw a cell per variable in the colour of its class. Those in true terms carry a dot."""
    domain = result.plan.domain
    classes = np.full(domain.d, -1)
    classes[stage.free] = stage.hashes[h] if stage.steps else 0
    active = set(variables_of(result.model.terms))
    cells = [(domain.name(j), label, j in active) for j, label in enumerate(classes.tolist())]
    rows = math.ceil(domain.d / _MAX_ROW)
    numbered = domain.d <= _MAX_NUMBERED
    return template(__name__).strip(cells, CLASSES, math.ceil(domain.d / rows), rows > 1, numbered)


def legend(result: Result, stage: Stage, step: int) -> str:
    """Name the colours of the strip, with the coordinate at which each class stands."""
    h, point = divmod(step, len(stage.grid))
    counts = np.bincount(stage.hashes[h], minlength=stage.order).tolist() if stage.steps else []
    classes = zip(CLASSES, counts, stage.grid[point], strict=False)
    return template(__name__).legend(classes, result.plan.domain.d - len(stage.free))
