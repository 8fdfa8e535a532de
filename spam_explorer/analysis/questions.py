"""What a command or the page asks of an analysis beyond its ranking, and the answers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from spam_explorer.analysis.findings import Finding, checked_share
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.analysis.tails import why_no_distribution
from spam_explorer.evaluation.progress import Advance, part_of
from spam_explorer.printing import CodedWarning


@dataclass(frozen=True, kw_only=True)
class Questions:
    """The settings of `Analysis.tail`, `fixable`, `quantiles` and `shapley`, each if it is wanted.

    With `log`, they are asked of the output's logarithm.
    """

    above: float | None = None
    below: float | None = None
    tail_quantile: float | None = None
    fixable: float | None = None
    quantiles: tuple[float, ...] = ()
    shapley: bool = False
    log: bool = False

    def __post_init__(self) -> None:
        # A slip is refused before the fit, which may take long.
        if len(self._tail) > 1:
            raise ValueError("Ask for one tail at a time: above, below, or beyond a quantile.")
        shares = {"The tail's quantile": [self.tail_quantile], "The tolerance": [self.fixable]}
        for name, values in (shares | {"A quantile": [*self.quantiles]}).items():
            for value in (value for value in values if value is not None):
                checked_share(name, value)

    def subject(self, result: Analysis | Analyses, advance: Advance) -> Analysis | Analyses:
        """Return the analysis that the questions are about."""
        if not self.log:
            return result
        logarithms = [
            each.transformed(
                np.log,
                progress=lambda done, k=k: advance((k + done / 100) / len(result.outputs)),  # type: ignore[misc]
            )
            for k, each in enumerate(result.outputs.values())
        ]
        return Analyses({a.output: a for a in logarithms}) if logarithms[1:] else logarithms[0]

    def answers(
        self, result: Analysis | Analyses, advance: Advance
    ) -> tuple[list[Finding], list[str]]:
        """Answer them for each output, and say which outputs have no tail and no quantiles."""
        findings, refusals = list[Finding](), list[str]()
        for k, analysis in enumerate(result.outputs.values()):
            asked: list[Callable[[], Finding]] = []
            if self._tail:
                asked.append(partial(analysis.tail, **self._tail))
            if self.quantiles:
                asked.append(partial(analysis._quantiles, self.quantiles))
            if asked and (reason := why_no_distribution(analysis._evidence)):
                refusals.append(CodedWarning(reason, "no_distribution", name=analysis.output))
                asked.clear()
            if self.shapley:
                asked.append(partial(getattr, analysis, "_shapley"))
            if self.fixable is not None:
                asked.append(partial(analysis.fixable, self.fixable))
            for done, answer in enumerate(asked):
                part_of(advance, k, len(result.outputs))(done / len(asked))
                findings.append(answer())
        return findings, refusals

    @property
    def _tail(self) -> dict[str, float]:
        settings = {"above": self.above, "below": self.below, "quantile": self.tail_quantile}
        return {name: value for name, value in settings.items() if value is not None}
