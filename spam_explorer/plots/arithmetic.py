"""One measurement as a table: a row per query, a column per component, and the signed sums."""

from collections.abc import Sequence

import numpy as np

from spam_explorer.arrays import Term
from spam_explorer.models.spam import SPAM
from spam_explorer.models.terms import variables_of
from spam_explorer.printing import template
from spam_explorer.recovery.trace import Stage
from spam_explorer.recovery.truth import (
    MeasurementDetail,
    component_role,
    decompose_measurement,
)

_MAX_COLUMNS, _MAX_CELLS = 7, 14


def table(
    model: SPAM,
    stage: Stage,
    step: int,
    vector: int,
    *,
    captions: Sequence[str] = (),
    sums: bool = True,
) -> str:
    """Lay out how the answers of f add up to one measurement, with any caption for each query."""
    detail = decompose_measurement(model, stage, step, vector)
    roles = {term: component_role(stage, step, term) for term in detail.parts}
    live = [term for term in roles if roles[term] != "frozen"]
    live.sort(key=lambda term: (-len(term), term))
    # Columns hold still while stepping, so the choice does not depend on the hash function.
    shown = live[: _MAX_COLUMNS - 1] + live[_MAX_COLUMNS - 1 :][-1:]
    columns = [
        (model.domain.label(term) if term else "constant", detail.parts[term], roles[term])
        for term in shown
    ]
    if rest := [detail.parts[term] for term in live if term not in shown]:
        columns.append((f"{len(rest)} more", np.sum(rest, axis=0), ""))
    if model.noise is not None:
        columns.append(("noise", detail.noise, ""))
    columns.append(("f", detail.values, "= y"))

    masks = _masks(stage, step, detail, variables_of(shown)[:_MAX_CELLS])
    decimals = 3 if any((values % 1).any() for _, values, _ in columns) else 0
    return template(__name__).table(columns, masks, detail.signs, captions, sums, decimals)


def explanation(stage: Stage) -> str:
    """Say why the signed sum keeps only the terms of the stage's order."""
    if stage.order == 1:
        return (
            "The signs split the variables in two, and each query keeps one half. Their "
            "difference holds every single term once, with its variable's sign."
        )
    return (
        f"The signs halve each class, and each of the {2**stage.order} queries keeps one half of "
        "each. A component that misses a class enters as often with + as with −, and cancels. One "
        "with a variable in every class enters once."
    )


def _masks(stage: Stage, step: int, detail: MeasurementDetail, variables: Term) -> list[object]:
    """Give, for each query, (variable, class, kept) of `variables` and how many others it keeps."""
    classes = stage.hashes[step // len(stage.grid), np.searchsorted(stage.free, variables)]
    return [
        (zip(variables, classes, shown, strict=True), int(kept.sum() - shown.sum()))
        for kept, shown in zip(detail.kept, detail.kept[:, list(variables)], strict=True)
    ]
