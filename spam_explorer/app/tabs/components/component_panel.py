"""One fit on the screen: its shares of variance, and the component that the visitor picks."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spam_explorer.app.panel import Panel, box, html, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.tabs.components.fits import Fitted
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.arrays import Term
from spam_explorer.models.terms import in_order
from spam_explorer.plots.canvas import layer
from spam_explorer.plots.components import plot_component
from spam_explorer.plots.shares import mark_bar, plot_shares, shown_shares
from spam_explorer.plots.style import framed
from spam_explorer.surrogate.file import to_json
from spam_explorer.surrogate.result import VISIBLE_SHARE
from spam_explorer.surrogate.truth import true_component

_HEIGHT = 400


class ComponentPanel(Panel):
    """The bars and the menu choose a component; a sentence says what its picture means."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._fitted: Fitted | None = None
        self._bars: dict[Term, float] = {}
        self._terms: list[Term] = []
        self._usual: Term = ()
        self._menu = self.control("c.term")
        self._sentence = html("", "spam-sentence")
        self._shares = Picture(state, "shares", _HEIGHT, click=self._click, hover=self._hover)
        self._component = Picture(state, "component", _HEIGHT)
        self._chooser = box(
            "spam-row",
            self._menu,
            self.button("Previous", lambda: self._step(-1)),
            self.button("Next component", lambda: self._step(1), "spam-primary"),
            html("or click a bar", "spam-muted"),
            self.button("Save the fit", self._save),
        )
        pictures = box("spam-cards spam-two-columns", self._shares, self._component)
        self.widget = box("spam-column", self._chooser, self._sentence, pictures)

    @property
    def _term(self) -> Term:
        """The chosen component if the fit has it, or else the strongest interaction."""
        chosen = (term for term in self._terms if _spelled(term) == self.state["c.term"])
        return next(chosen, self._usual)

    def show(self, fitted: Fitted) -> None:
        """Draw a fit."""
        if fitted is not self._fitted:
            self._take(fitted)
        surrogate, term = fitted.surrogate, self._term
        set_visible(self.widget, self._terms)
        if not self._terms:
            return
        label = surrogate.domain.label(term)
        self.show_controls({"c.term": _spelled(term)})
        self._sentence.value = _explain(fitted, term)
        bars = [layer(_draw_shares, fitted)]
        if term in self._bars:
            bars.append(layer(mark_bar, list(self._bars).index(term)))
        self._shares.show(f"Shares of variance, with {label} picked out", *bars)
        self._component.show(
            f"The fitted component on {label}{' beside the true one' if fitted.model else ''}",
            layer(_draw_component, fitted, term),
        )

    def _take(self, fitted: Fitted) -> None:
        surrogate = fitted.surrogate
        self._fitted, self._bars = fitted, shown_shares(surrogate, fitted.shares)
        true = [part.variables for part in fitted.model.components] if fitted.model else []
        self._terms = in_order({*surrogate.terms, *self._bars, *true} - {()})
        self._menu.options = [
            (surrogate.domain.label(term), _spelled(term)) for term in self._terms
        ]
        if self._terms:
            pool = [term for term in true or self._terms if term in self._bars] or self._terms
            self._usual = max(pool, key=lambda term: (len(term) > 1, self._bars.get(term, 0)))

    def _choose(self, term: Term) -> None:
        self.state.choose({"c.term": _spelled(term)})

    def _step(self, by: int) -> None:
        self._choose(self._terms[(self._terms.index(self._term) + by) % len(self._terms)])

    def _bar_at(self, y: float) -> Term:
        return dict(enumerate(self._bars)).get(round(y), ())

    def _click(self, _: Axes, x: float, y: float) -> None:
        if term := self._bar_at(y):
            self._choose(term)

    def _hover(self, _: Axes, x: float, y: float) -> str:
        term = self._bar_at(y)
        return _share(self._fitted, term) if term and self._fitted else ""

    def _save(self) -> None:
        if self._fitted:
            self.state.download("surrogate.json", to_json(self._fitted.surrogate).encode())


def _spelled(term: Term) -> str:
    return ".".join(map(str, term))


def _draw_shares(fitted: Fitted, figure: Figure) -> None:
    ax = plot_shares(fitted.surrogate, true=fitted.shares, ax=framed(figure, 0, 46, 10, 30))
    # The left margin is as wide as the names, which are known only now.
    names = max((label.get_window_extent().width for label in ax.get_yticklabels()), default=0)
    left, place = min(names / figure.bbox.width + 0.04, 0.55), ax.get_position()
    ax.set_position((left, place.y0, place.x1 - left, place.height))


def _draw_component(fitted: Fitted, term: Term, figure: Figure) -> None:
    true = true_component(fitted.model, term) if fitted.model else None
    two_lines = len(term) > 3 or len(fitted.surrogate.domain.label(term)) > 32
    top = 46 if two_lines else 30
    margins = (62, 46, 14, top) if len(term) == 1 else (12, 2, 2, top)
    plot_component(fitted.surrogate, term, true=true, ax=framed(figure, *margins))


def _share(fitted: Fitted, term: Term) -> str:
    label, share = fitted.surrogate.domain.label(term), fitted.surrogate.shares.get(term, 0)
    truth = "" if fitted.shares is None else f" (truly {fitted.shares.get(term, 0):.1%})"
    subject = f"{label} alone" if len(term) == 1 else f"The interaction {label}"
    sentence = f"{subject} carries {share:.1%} of the variance{truth}."
    if fitted.surrogate.unexplained >= VISIBLE_SHARE:
        noise = ", noise included" if fitted.surrogate.noise else ""
        sentence += f" The fit leaves {fitted.surrogate.unexplained:.1%} unexplained{noise}."
    return sentence


def _explain(fitted: Fitted, term: Term) -> str:
    """Give the share, and say why a picture may be flat."""
    if not any(set(term) <= set(found) for found in fitted.surrogate.terms):
        why = "The run missed it, so the fit has nothing here."
    elif fitted.model and term not in {part.variables for part in fitted.model.components}:
        inside = any(set(term) < set(true) for true in fitted.model.terms)
        why = "Its true component is 0: " + (
            "that share is the average effect of a larger term." if inside else "the term is false."
        )
    else:
        why = ""
    return f"{_share(fitted, term)} {why}"
