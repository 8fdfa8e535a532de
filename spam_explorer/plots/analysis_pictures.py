"""The pictures of an analysis, in one list for notebooks, the report and the explorer."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from spam_explorer.analysis.factor_fixing import Fixable
from spam_explorer.analysis.findings import Finding
from spam_explorer.analysis.questions import Questions
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.analysis.shapley import ShapleyEffects
from spam_explorer.analysis.tails import USUAL_LEVELS, Quantiles, Tail
from spam_explorer.plots import style
from spam_explorer.plots.canvas import NotebookFigure
from spam_explorer.plots.findings import plot_distribution, plot_drivers, plot_fixable, plot_shapley
from spam_explorer.plots.graph import plot_graph
from spam_explorer.plots.indices import plot_indices, plot_outputs, plot_series, ranked_rows
from spam_explorer.plots.predictions import fill_with_main_effects, plot_held_out, plot_main_effects
from spam_explorer.printing import listed

_MAX_TERMS = 12  # in the graph; more would cross each other


class AnalysisPicture(NamedTuple):
    """A picture, what it shows in words, and how to read it.

    `plot` draws it in axes. Some have a better layout for a figure of their own, which is `fill`.
    """

    name: str
    plot: Callable[[Axes], object]
    alt: str
    caption: str
    fill: Callable[[Figure | SubFigure], object] | None = None

    def draw(self, figure: Figure | SubFigure) -> None:
        """Draw the picture on an empty figure."""
        if self.fill:
            self.fill(figure)
        else:
            self.plot(figure.add_subplot())


def pictures_of(analysis: Analysis) -> list[AnalysisPicture]:
    """List the pictures of one output."""
    totals = [f"{analysis.names[k]} {analysis.estimates[k, 3]:.0%}" for k in ranked_rows(analysis)]
    shares = [f"{' × '.join(term)} {share:.0%}" for term, share in analysis.named_shares.items()]
    series = AnalysisPicture(
        "series",
        partial(plot_series, analysis),
        f"The total indices of {analysis.output} at each step",
        "The overall indices weight each step by its variance, which is shown in grey.",
    )
    return [
        AnalysisPicture(
            "indices",
            partial(plot_indices, analysis),
            f"Total indices of {analysis.output}: {listed(totals)}",
            "An input with a short dark bar matters little. Where the dark bar is longer than the "
            "pale one, the input acts together with others.",
        ),
        *[series] * (analysis.series is not None),
        AnalysisPicture(
            "interactions",
            partial(_plot_interactions, analysis),
            f"Shares of the variance: {listed(shares) or 'none'}",
            "A ring is an input's share on its own, a line the share of a pair, and a patch that "
            "of a larger set. Thicker means more.",
            lambda figure: _plot_interactions(analysis, figure.add_axes((0.02, 0.01, 0.96, 0.9))),
        ),
        AnalysisPicture(
            "main-effects",
            partial(plot_main_effects, analysis),
            f"The mean of {analysis.output} against each influential input",
            "One input is held at each value while the others vary. The band is a 90% interval.",
            partial(fill_with_main_effects, analysis),
        ),
        AnalysisPicture(
            "held-out",
            partial(plot_held_out, analysis),
            f"Predictions against true values; {analysis.unexplained:.1%} is unexplained",
            "Each dot is a run that the fit had not seen. The nearer the dots lie to the line, "
            "the more the other pictures can be trusted.",
        ),
    ]


def pictures_of_finding(finding: Finding) -> list[AnalysisPicture]:
    """List the pictures of an answer."""

    def picture(name: str, plot: Callable[..., Axes], caption: str) -> AnalysisPicture:
        return AnalysisPicture(name, partial(plot, finding), finding.sentence, caption)

    match finding:
        case Tail():
            chance = "The orange area is the probability of the tail, given with its 90% interval."
            drivers = "A long dark bar: another value of this input alone often ends the event."
            return [
                picture("tail", plot_distribution, chance),
                picture("drivers", plot_drivers, drivers),
            ]
        case Quantiles():
            caption = "A line has its share of all cases on its left. Its band is a 90% interval."
            return [picture("distribution", plot_distribution, caption)]
        case ShapleyEffects():
            caption = "The bars add up to all that the fit explains, with any correlations."
            return [picture("shapley", plot_shapley, caption)]
    assert isinstance(finding, Fixable)
    caption = "A green bar is the total index of the whole set, which stays under the tolerance."
    return [picture("fixable", plot_fixable, caption)]


def overview_of(analyses: Analyses) -> AnalysisPicture:
    """Return the one picture that shows all outputs."""
    return AnalysisPicture(
        "outputs",
        partial(plot_outputs, analyses),
        f"The total index of each input for {listed(list(analyses))}",
        "An input can be fixed only if its whole row is pale.",
    )


def pictures_by_name(result: Analysis | Analyses | Finding) -> dict[str, Callable[[Axes], object]]:
    """Return every picture of a result. The first is the default. Answers are computed on use."""
    if isinstance(result, Analyses):
        return {"outputs": overview_of(result).plot}
    if isinstance(result, Finding):
        return {picture.name: picture.plot for picture in pictures_of_finding(result)}
    quantiles = cache(partial(result._quantiles, USUAL_LEVELS))
    return {picture.name: picture.plot for picture in pictures_of(result)} | {
        "distribution": lambda ax: plot_distribution(quantiles(), ax),
        "shapley": lambda ax: plot_shapley(result._shapley, ax),
    }


def figure_of(result: Analysis | Analyses | Finding) -> Figure:
    """Draw all pictures of one output or one answer, or the heat map of several outputs."""
    if isinstance(result, Analysis):
        questions = Questions(quantiles=USUAL_LEVELS, shapley=result.domain.copula is not None)
        findings, _ = questions.answers(result, lambda _: None)
        pictures = [*pictures_of(result), *(p for f in findings for p in pictures_of_finding(f))]
    else:
        pictures = (
            [overview_of(result)] if isinstance(result, Analyses) else pictures_of_finding(result)
        )
    columns = min(len(pictures), 2)
    rows = -(-len(pictures) // columns)
    figure = NotebookFigure((5.4 * columns, 3.9 * rows), layout="constrained")
    parts = figure.subfigures(rows, columns, squeeze=False, wspace=0.04, hspace=0.04)
    for picture, part in zip(pictures, parts.ravel(), strict=False):
        picture.draw(part)
    return figure


def _plot_interactions(analysis: Analysis, ax: Axes) -> None:
    names = analysis.names
    largest = list(analysis.named_shares.items())[:_MAX_TERMS]
    shares = {tuple(sorted(map(names.index, term))): share for term, share in largest}
    style.prepare(ax, "Alone or together")
    plot_graph(shares, name=names.__getitem__, shares=shares, ax=ax)
