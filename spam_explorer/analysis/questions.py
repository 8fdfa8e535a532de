"""What a command or the page asks of an analysis beyond its ranking, and the answers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.findings import Finding, checked_share
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.analysis.tails import why_no_distribution
from spam_explorer.evaluation.progress import Advance, part_of
from spam_explorer.printing import CodedWarning


@dataclass(frozen=True, kw_only=True)
class Questions:
    """The settings of `Analysis.tail`, `fixable`, `quantiles` and `shapley`, each if it is wanted.

    With `log`, they are asked of the output's logarithm, but thresholds keep their units.
    """

    above: tuple[float, ...] = ()
    below: tuple[float, ...] = ()
    tail_quantile: tuple[float, ...] = ()
    fixable: float | None = None
    quantiles: tuple[float, ...] = ()
    shapley: bool = False
    log: bool = False

    def __post_init__(self) -> None:
        # A slip is refused before the fit, which may take long.
        for threshold in (*self.above, *self.below):
            if checks.number("The threshold", threshold) <= 0 and self.log:
                raise ValueError(
                    f"The threshold is {threshold:g}, which has no logarithm: give a positive one, "
                    "in the output's own units."
                )
        for level in (*self.tail_quantile, *self.quantiles):
            checked_share("A quantile", level)
        if self.fixable is not None:
            checked_share("The tolerance", self.fixable)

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
            asked: list[Callable[[], Finding]] = [partial(analysis.tail, **t) for t in self._tails]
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
    def _tails(self) -> list[dict[str, float]]:
        scale = np.log if self.log else float
        return [
            *({"above": scale(value)} for value in self.above),
            *({"below": scale(value)} for value in self.below),
            *({"quantile": level} for level in self.tail_quantile),
        ]
