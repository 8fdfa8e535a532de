"""The Model tab: edit the terms or draw them at random, and see what they look like."""

from functools import partial

from matplotlib.figure import Figure

from spam_explorer.app.panel import Panel, ReplacedNotice, box, html, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.tabs.model.editor import TermEditor
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.arrays import Term
from spam_explorer.models.latex import model_summands
from spam_explorer.models.shapes import SHAPES
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.components import gallery_height, plot_gallery
from spam_explorer.plots.graph import plot_graph
from spam_explorer.plots.style import framed, prepare
from spam_explorer.printing import counted, listed, template

_MAX_SUMMANDS = 16


class ModelTab(Panel):
    """The model's formula, the editor, its constants, its interaction graph and its components."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._editor, self._replaced = TermEditor(state), ReplacedNotice(state, "model")
        self._shapes = {name: self.checkbox(name, partial(self._use, name)) for name in SHAPES}
        self._overlap = self.checkbox("overlapping terms", lambda on: state.change(overlap=on))
        self._lower = self.checkbox("lower-order parts", lambda on: state.change(lower_order=on))
        self._facts, self._shared = html(), html("", "spam-warning")
        self._formula = html("", "spam-note")
        self._graph, self._gallery = Picture(state, "graph", 270), Picture(state, "components", 180)
        drawing = box(
            "spam-row spam-section spam-wide",
            self.button("Draw at random", self._draw),
            *self._shapes.values(),
            self._overlap,
            self._lower,
        )
        overview = box("spam-column", self._facts, self._graph)
        terms = box("spam-column", self._shared, self._editor.widget)
        self.widget = box(
            "spam-column",
            drawing,
            self._replaced.widget,
            self._formula,
            box("spam-cards spam-spaced", terms, overview),
            self._gallery,
        )

    def refresh(self) -> None:
        """Show the model of the current settings; it needs no run."""
        experiment = self.state.experiment
        model = experiment.model
        self._editor.refresh()
        self._replaced.refresh()
        for name, checkbox in self._shapes.items():
            checkbox.value = name in experiment.shapes
        self._overlap.value, self._lower.value = experiment.overlap, experiment.lower_order
        self._formula.value = template(__name__).formula(model_summands(model), _MAX_SUMMANDS)
        self._facts.value = template(__name__).constants(model)
        shared = listed([model.domain.name(j) for j in model.shared_variables])
        self._shared.value = template(__name__).shared_variables(shared)
        set_visible(self._shared, shared)
        self._graph.show(
            f"The interaction graph of {counted(len(model.terms), 'term')}",
            layer(_draw_graph, model.terms),
        )
        self._gallery.show(
            f"Pictures of {counted(len(model.components), 'component')}",
            Layer(partial(plot_gallery, model), model.components),
            height=partial(gallery_height, model),
        )

    def _use(self, name: str, on: bool) -> None:
        chosen = self.state.experiment.shapes
        self.state.change(shapes=[s for s in SHAPES if (on if s == name else s in chosen)])

    def _draw(self) -> None:
        self.state.change(components=None, seed=self.state.experiment.seed + 1)


def _draw_graph(terms: frozenset[Term], figure: Figure) -> None:
    plot_graph(terms, ax=prepare(framed(figure, 2, 2, 2, 28), "Interaction graph"))
