"""The Model tab: edit the terms or draw them at random, and see what they look like."""

from functools import partial

from matplotlib.figure import Figure

from spam_explorer.app.panel import Panel, ReplacedNotice, Widget, box, html, set_visible, styled
from spam_explorer.app.state import State
from spam_explorer.app.tabs.model.editor import TermEditor
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.arrays import Term
from spam_explorer.experiments.experiment import shapes_of
from spam_explorer.models.latex import model_summands
from spam_explorer.models.shapes import SHAPES, Shape, as_shape, fixed_order, shape_text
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
        self._checkboxes: dict[Shape, Widget] = {}
        self._shapes = box("spam-row spam-wide")
        self._typed = styled(self.text_box("Shape formula", self._use_formula), "spam-grow")
        self._typed.placeholder = "such as tanh(2*x0); then press Enter"
        self._overlap = self.checkbox("overlapping terms", lambda on: state.change(overlap=on))
        self._lower = self.checkbox("lower-order parts", lambda on: state.change(lower_order=on))
        self._facts, self._shared = html(), html("", "spam-warning")
        self._formula = html("", "spam-note")
        self._graph, self._gallery = Picture(state, "graph", 270), Picture(state, "components", 180)
        drawing = box(
            "spam-row spam-section spam-wide",
            self.button("Draw at random", self._draw),
            self._shapes,
            self._overlap,
            self._lower,
            self._typed,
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
        self._show_shapes()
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

    def _show_shapes(self) -> None:
        """Offer the built-in shapes and the user's, and show the formula that was typed last."""
        experiment = self.state.experiment
        chosen = [as_shape(shape) for shape in experiment.shapes]
        offered = dict.fromkeys([*SHAPES.values(), *chosen])
        for shape in offered:
            if shape not in self._checkboxes:
                self._checkboxes[shape] = self.checkbox(shape.name, partial(self._use, shape))
            self._checkboxes[shape].value = shape in chosen
        self._shapes.children = [self._checkboxes[shape] for shape in offered]
        texts = (shape_text(shape) for shape in reversed(shapes_of(experiment)))
        self._typed.value = next((t for t in texts if t and t.partition("(")[0] not in SHAPES), "")

    def _use(self, shape: Shape, on: bool) -> None:
        chosen = [as_shape(given) for given in self.state.experiment.shapes]
        offered = dict.fromkeys([*SHAPES.values(), *chosen])
        self.state.change(shapes=[s for s in offered if (on if s == shape else s in chosen)])

    def _use_formula(self, text: str) -> None:
        """Add a term of this shape to a hand-built model, or draw the terms with it."""
        if not text.strip():
            return
        experiment, shape = self.state.experiment, Shape.from_formula(text)
        if experiment.components is not None:
            self._editor.append(shape)
        elif experiment.lower_order or set(experiment.sizes) != {fixed_order(shape)}:
            # A formula in several variables has one order, so the others keep their shapes.
            others = [
                s for s in map(as_shape, experiment.shapes) if fixed_order(shape) and s != shape
            ]
            self.state.change(shapes=[*others, shape])
        else:
            self.state.change(shapes=[shape])

    def _draw(self) -> None:
        self.state.change(components=None, seed=self.state.experiment.seed + 1)


def _draw_graph(terms: frozenset[Term], figure: Figure) -> None:
    plot_graph(terms, ax=prepare(framed(figure, 2, 2, 2, 28), "Interaction graph"))
