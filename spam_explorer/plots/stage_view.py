"""What all pictures of one stage share, so that their scales hold still while stepping."""

import math
from functools import cached_property

import numpy as np

from spam_explorer.arrays import Bools, Floats, Term
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage
from spam_explorer.recovery.truth import true_values

_MAX_NAMED, _MIN_FALSE, _MAX_OTHERS = 12, 2, 30
_ROUND = 1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12


def epsilon(order: int) -> str:
    """Write the symbol of a stage's threshold, such as ε₂."""
    return f"ε{'₀₁₂₃₄₅₆₇₈₉'[order]}"


class StageView:
    """One stage of a run on a synthetic model, beside the truth."""

    def __init__(self, result: Result, stage: Stage) -> None:
        self.result, self.stage = result, stage
        self.label = result.plan.domain.label

    @cached_property
    def truth(self) -> dict[Term, Floats]:
        """The true value of each visible component at each step, NaN where it is not separated."""
        return true_values(self.result.model, self.stage)

    @cached_property
    def peaks(self) -> dict[Term, float]:
        """The largest magnitude of the true terms and of the largest others, in falling order."""
        estimates = self.stage.estimates
        true = np.flatnonzero(~self.false_tuples)
        others = np.flatnonzero(self.false_tuples)
        others = others[np.argsort(-estimates.peaks[others], kind="stable")[:_MAX_OTHERS]]
        peaks = {term: 0.0 for term in self.result.model.terms if len(term) == self.stage.order}
        peaks |= {estimates.term(u): float(estimates.peaks[u]) for u in (*true, *others)}
        return dict(sorted(peaks.items(), key=lambda item: (-item[1], item[0])))

    @cached_property
    def false_tuples(self) -> Bools:
        """Whether each tuple with an estimate is absent from the model."""
        tuples, terms = self.stage.estimates.tuples.tolist(), self.result.model.terms
        return np.array([tuple(variables) not in terms for variables in tuples], dtype=bool)

    @cached_property
    def named(self) -> list[Term]:
        """The tuples that get a row of their own: true terms, then the largest false ones."""
        result, stage = self.result, self.stage
        true = [term for term in result.model.terms if len(term) == stage.order]
        true.sort(key=lambda term: (term not in result.missed, term))
        false = [term for term in self.peaks if term in result.false]
        false = false[: max(_MAX_NAMED - len(true), _MIN_FALSE)]
        return sorted(true[: _MAX_NAMED - len(false)]) + false

    @cached_property
    def others(self) -> int:
        """The number of tuples of free variables that have no row of their own."""
        named = sum(self.stage.places(term) is not None for term in self.named)
        return math.comb(len(self.stage.free), self.stage.order) - named

    @cached_property
    def top(self) -> float:
        """A round magnitude above all estimates, true values and the threshold."""
        sizes = [part.D for part in self.result.model.components if part.variables in self.truth]
        sizes += [self.stage.largest.max(initial=0), self.stage.threshold, self.stage.plan.D or 0]
        least = 1.03 * float(max(sizes)) or 1.0
        power = 10.0 ** math.floor(math.log10(least))
        return next(size * power for size in _ROUND if size * power >= least)

    def outcome(self, term: Term, size: float) -> str:
        """Say whether a magnitude makes a term "found" or "false", or leaves it "below"."""
        if size > self.stage.threshold:
            return "found" if term in self.result.model.terms else "false"
        return "missed" if term in self.result.missed else "below"
