"""The term editor: a row for each component, with its variables, shape and amplitude."""

import re
from functools import partial

from spam_explorer import checks
from spam_explorer.app.fields import read_number
from spam_explorer.app.panel import Panel, Widget, box, html
from spam_explorer.app.state import State
from spam_explorer.arrays import Term
from spam_explorer.models.shapes import SHAPES, Component, Shape, as_shape, fixed_order
from spam_explorer.models.terms import variables_of

_MAX_ROWS = 60


def parse_variables(text: str) -> Term:
    """Read variables as people type them: "3 17", "x3, x17" or "(3, 17)"."""
    words = re.split(r"[\s,;]+", text.lower().strip(" ()[]{},"))
    if not all(re.fullmatch(r"x?_?[0-9]{1,9}", word) for word in words):
        raise ValueError(f"The variables are {checks.shown(text)}: write them like x3, x17.")
    return tuple(int(word.lstrip("x_")) for word in words)


class TermEditor(Panel):
    """Adds, removes and changes components. The first edit makes a drawn model an explicit one."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._rows: list[Widget] = []
        titles = (html(title, "spam-bold") for title in ("Variables", "Shape", "Amplitude", ""))
        self._head, self._more = box("spam-term", *titles), html("", "spam-muted")
        self._add = box("spam-row", self.button("Add a term", self.append, "spam-primary"))
        self.widget = box("spam-column")

    def refresh(self) -> None:
        """Show the model's components."""
        model = self.state.experiment.model
        parts = model.components[:_MAX_ROWS]
        self._rows += [self._row(place) for place in range(len(self._rows), len(parts))]
        names = tuple(self._shapes())
        for row, part in zip(self._rows, parts, strict=False):
            variables, shape, amplitude, _ = row.children
            variables.value = ", ".join(map(model.domain.name, part.variables))
            shape.options = names
            shape.value, amplitude.value = part.shape.name, f"{part.amplitude:g}"
        hidden = len(model.components) - len(parts)
        self._more.value = f"{hidden} more components are not listed." if hidden else ""
        self.widget.children = self._head, *self._rows[: len(parts)], self._more, self._add

    def _row(self, place: int) -> Widget:
        def field(name: str) -> Widget:
            return self.text_box(f"{name} {place + 1}", partial(self._edit, place, name))

        shape = self.menu(f"Shape {place + 1}", SHAPES, partial(self._edit, place, "Shape"))
        remove = self.button("Remove", partial(self._put, place), "spam-once")
        return box("spam-term", field("Variables"), shape, field("Amplitude"), remove)

    def _edit(self, place: int, name: str, text: str) -> None:
        old = self.state.experiment.model.components[place]
        variables = parse_variables(text) if name == "Variables" else old.variables
        amplitude = read_number("The amplitude", text) if name == "Amplitude" else old.amplitude
        shape = self._shapes()[text] if name == "Shape" else old.shape
        self._put(place, Component(variables, shape, amplitude))

    def _shapes(self) -> dict[str, Shape]:
        """Return the built-in shapes and the user's, by name."""
        experiment = self.state.experiment
        used = [*map(as_shape, experiment.shapes), *(p.shape for p in experiment.model.components)]
        return {**SHAPES, **{shape.name: shape for shape in used}}

    def append(self, shape: Shape = SHAPES["multilinear"]) -> None:
        """Add a term on the first unused variables."""
        model, order = self.state.experiment.model, fixed_order(shape) or 1
        unused = sorted(set(range(model.d)) - set(variables_of(model.terms)))
        if len(unused) < order:
            raise ValueError(f"Too few of the {model.d} variables are unused: raise d.")
        self._put(len(model.components), Component(tuple(unused[:order]), shape, 2.0))

    def _put(self, place: int, *new: Component) -> None:
        parts = self.state.experiment.model.components
        self.state.change(components=(*parts[:place], *new, *parts[place + 1 :]))
