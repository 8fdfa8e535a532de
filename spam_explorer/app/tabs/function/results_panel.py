"""What each method found, side by side, with the adaptive search stepped by round."""

from collections.abc import Collection

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spam_explorer import checks
from spam_explorer.app.panel import Panel, box, html, set_enabled, set_visible
from spam_explorer.app.state import Exports, State
from spam_explorer.app.tabs.function import narration
from spam_explorer.app.tabs.function.methods import ADAPTIVE, PAPER
from spam_explorer.app.tabs.function.narration import Truth
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.arrays import Term
from spam_explorer.discovery.result import Discovery
from spam_explorer.files.writing import csv_lines
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import in_order
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.rounds import mark_round, plot_costs, plot_rounds
from spam_explorer.plots.style import framed
from spam_explorer.plots.term_pictures import plot_found
from spam_explorer.recovery.result import Result

_HEIGHT = 340


def show_terms(
    picture: Picture, title: str, terms: Collection[Term], domain: Domain, truth: Truth = None
) -> None:
    """Draw terms as a graph, marked against the truth if there is one."""

    def draw(figure: Figure) -> None:
        plot_found(title, terms, domain, truth, framed(figure, 4, 2, 4, 28))

    alt = f"{title}: {narration.names(domain, terms) or 'none'}"
    picture.show(alt, Layer(draw, (title, frozenset(terms), truth)))


class ResultsPanel(Panel):
    """Shows `adaptive`, `paper` and the `planned` queries, against the `truth` if it is known."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.adaptive: Discovery | None = None
        self.paper: Result | None = None
        self.truth: Truth = None
        self.planned = 0
        self._slider = Slider(state, "Round", lambda n: self._go(checks.whole("The round", n)))
        self._back = self.button("Previous round", lambda: self._go(self.round - 1))
        self._next = self.button("Next round", self._advance, "spam-next")
        self._sentence = html("", "spam-sentence", "spam-grow")
        slider = box("spam-column spam-rounds", self._slider)
        self._stepper = box("spam-row", self._back, self._next, slider, self._sentence)
        self._verdicts, self._notes = html("", "spam-verdicts"), html()
        self._costs = Picture(state, "costs", 108)
        self._rounds = Picture(state, "rounds", _HEIGHT, click=self._pick)
        self._graphs = [Picture(state, name, _HEIGHT) for name in ("adaptive", "paper")]
        self._cards = [box("spam-column", picture) for picture in (self._rounds, *self._graphs)]
        self.widget = box(
            "spam-column",
            box("spam-cards spam-spaced", self._verdicts, self._costs),
            self._stepper,
            box("spam-cards", *self._cards),
            self._notes,
        )

    @property
    def round(self) -> int:
        """The round of the adaptive search that is shown: the last, unless another is chosen."""
        last = len(self.adaptive.rounds) if self.adaptive else 0
        return int(min(self.state["f.round"] or last, last))

    @property
    def exports(self) -> Exports:
        """The entries of the Export menu."""
        return {"Terms (CSV)": self._export_terms} if self.adaptive or self.paper else {}

    def refresh(self) -> None:
        """Draw whatever has been run."""
        adaptive, paper = self.adaptive, self.paper
        for widget in (self._stepper, *self._cards[:2]):
            set_visible(widget, adaptive)
        set_visible(self._cards[2], paper)
        if adaptive:
            self._show_round(adaptive)
        if paper:
            title = "Terms by the paper's method"
            show_terms(self._graphs[1], title, paper.terms, paper.plan.domain, self.truth)
        runs = {ADAPTIVE: adaptive, PAPER: paper}
        spent = {method: run.queries for method, run in runs.items() if run}
        planned = {PAPER: self.planned} if self.planned else {}
        self._costs.show(
            "Queries: " + (", ".join(f"{name} {n:,}" for name, n in spent.items()) or "none yet"),
            layer(_draw_costs, spent, planned),
        )
        self._verdicts.value = narration.verdicts(adaptive, self.paper, self.truth)
        self._notes.value = narration.warnings({k: run.warnings for k, run in runs.items() if run})

    def _show_round(self, result: Discovery) -> None:
        number, last = self.round, len(result.rounds)
        self._slider.show(number, 1, last)
        set_enabled(self._back, number > 1)
        self._next.description = "Next round" if number < last else "First round"
        self._sentence.value = narration.narrate(result, number)
        self._rounds.show(
            f"The variables that each round examined, at round {number} of {last}",
            layer(_draw_rounds, result),
            layer(mark_round, result, number),
        )
        title = "Terms by the adaptive search" if number == last else f"Known after round {number}"
        truth = self.truth if number == last else None
        show_terms(self._graphs[0], title, result.rounds[number - 1].terms, result.domain, truth)

    def _export_terms(self) -> None:
        runs = [(ADAPTIVE, self.adaptive.terms, self.adaptive.domain)] if self.adaptive else []
        runs += [(PAPER, self.paper.terms, self.paper.plan.domain)] if self.paper else []
        rows = (
            [method, len(term), domain.label(term)]
            for method, terms, domain in runs
            for term in in_order(terms)
        )
        self.state.download_text("terms.csv", "".join(csv_lines(["method", "order", "term"], rows)))

    def _go(self, number: int) -> None:
        if self.adaptive:
            is_last = number >= len(self.adaptive.rounds)
            self.state.choose({"f.round": None if is_last else max(number, 1)})

    def _advance(self) -> None:
        if self.adaptive:
            self._go(self.round % len(self.adaptive.rounds) + 1)

    def _pick(self, _: Axes, x: float, y: float) -> None:
        self._go(round(y))


def _draw_costs(spent: dict[str, int], planned: dict[str, int], figure: Figure) -> None:
    plot_costs(spent, planned, framed(figure, 116, 48, 14, 2))


def _draw_rounds(result: Discovery, figure: Figure) -> None:
    plot_rounds(result, framed(figure, 48, 44, 76, 54))
