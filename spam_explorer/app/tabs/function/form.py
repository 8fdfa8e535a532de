"""The fields that describe a function, and the settings of the methods."""

from collections.abc import Mapping

from spam_explorer.app.panel import Panel, Widget, box, html, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.tabs.function.problem import Problem
from spam_explorer.models.published import PUBLISHED
from spam_explorer.printing import template


class FunctionForm(Panel):
    """Edits the `Problem`. A field keeps what was typed, also when that is refused."""

    def __init__(self, state: State) -> None:
        super().__init__(state)

        def numbers(*names: str) -> list[Widget]:
            return [self.control(f"f.{name}", "spam-number") for name in names]

        self.adaptive = numbers("budget", "ignore_below")
        self.adaptive[1].tooltip = "A share of the standard deviation of f, such as 0.01"
        self.ranking, self.paper = numbers("runs"), numbers("order", "sparsity")
        self.stages = box(
            "spam-row",
            html("For the paper's method (0 leaves it to the plan):", "spam-muted"),
            *numbers("n", "m", "repeats", "D"),
        )
        examples = [("Your own", ""), *((name, name) for name in PUBLISHED)]
        self._examples = self.menu("Example", examples, self._choose_example)
        self._source = html("", "spam-muted")
        formula = self.control("f.formula", "spam-formula")
        formula.placeholder = "such as sin(x0) + x1*x2^2; then press Enter"
        bounds = self.control("f.bounds", "spam-grow")
        bounds.tooltip = "low, high; the next variable's; ... The last pair holds for the rest."
        correlation = self.control("f.correlation")
        correlation.placeholder = "none; or x0 x1 0.7; …"
        d, level, seed = numbers("d", "level", "seed")
        rows = [
            box("spam-row", self._examples, formula),
            box(
                "spam-row",
                d,
                bounds,
                correlation,
                self.control("f.noise"),
                level,
                seed,
                self._source,
            ),
        ]
        if state.subject is not None:
            rows = [box("spam-row", html(template(__name__).user_function(state.subject)), seed)]
        self.widget = box("spam-column spam-section", *rows)

    @property
    def _problem(self) -> Problem:
        return Problem.from_choices(self.state.view.choices)

    def refresh(self) -> None:
        """Show the problem."""
        self.show_controls()
        self._examples.value = example = self._problem.example
        self._source.value = f"From {PUBLISHED[example].source}" if example else ""
        set_visible(self.controls["f.level"], self.state["f.noise"] != "none")

    def choose(self, key: str, value: object) -> None:
        """Take the value of a field."""
        self._fill({key: value})

    def _fill(self, choices: Mapping[str, object]) -> None:
        state, before = self.state, self._problem
        state.choose({**choices, "f.round": None, "c.show": "function"})
        # The paper's method can take a thousand times as long, so a new function waits for it.
        if choices.get("f.correlation"):
            state.choose({"f.show": "ranking"})  # the only method that takes it
        elif state["f.show"] == "both" and self._problem.only() != before.only():
            state.choose({"f.show": "adaptive"})

    def _choose_example(self, name: str) -> None:
        if name:
            self._fill(self._problem.with_example(name, self.state.limits).choices)
        else:
            self._fill({"f.formula": "x0*x1 + sin(x2)"})
