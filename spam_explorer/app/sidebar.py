"""The controls: the model, the noise, each stage, and the method."""

from typing import Any

from spam_explorer import checks
from spam_explorer.app.admission import MAX_ORDER
from spam_explorer.app.fields import NOISES
from spam_explorer.app.panel import Panel, ReplacedNotice, Widget, box, html, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.models.noise import averages_out, make_noise
from spam_explorer.plots.stage_view import epsilon
from spam_explorer.printing import name_of, template

_TERM_NAMES = {1: "singles", 2: "pairs", 3: "triples", 4: "quadruples"}
_SOLVERS = {"Exact": "exact", "cvxpy": "cvxpy", "IHT": "iht"}
_NOISES = {name: kind for kind, name in NOISES.items()}
_HASHING = {"Compact": "compact", "Random (paper)": "random"}
_FIRST_LEVEL = 0.05
_MAX_M = {1: 20, 2: 12, 3: 8, 4: 4}
_MEANINGS = {
    "m": "The grid has 2m + 1 points along each axis.",
    "n": "The number of random sign vectors. Each gives one signed sum at every grid point.",
    "threshold": "A tuple is found when its estimate exceeds this anywhere; 0 stands for "
    "round-off. D is a size that every term reaches, and the theorems ask for less than D/3.",
    "repeats": "Each query is asked N times, and the answers are averaged.",
}


def _section(title: Widget, *controls: Widget) -> Widget:
    return box("spam-column spam-section", title, *controls)


def _show_choice(menu: Widget, built_in: dict[str, str], value: object) -> None:
    """Select a value. One that the user brought, such as a solver, is listed while it is in use."""
    options: dict[str, object] = dict(built_in)
    if value not in built_in.values():
        options[value if isinstance(value, str) else f"Yours: {name_of(value)}"] = value
    if menu.options != (pairs := tuple(options.items())):
        menu.options = pairs
    menu.value = value


class StageControls(Panel):
    """m, n and the threshold of one stage."""

    def __init__(self, state: State, order: int) -> None:
        super().__init__(state)
        self._order, self._title = order, html()

        def slider(name: str, label: str, **options: Any) -> Slider:
            def change(value: object) -> None:
                state.change(**{f"{name}_{order}": value})

            return Slider(
                state, label, change, context=f"order {order}", meaning=_MEANINGS[name], **options
            )

        self._m = slider("m", "Grid size m")
        self._n = slider("n", "Measurements n", log=True)
        self._threshold = slider(
            "threshold", "Threshold", symbol=epsilon(order), whole=False, log=True
        )
        self.sliders = {"m": self._m, "n": self._n, "threshold": self._threshold}
        self.widget = _section(self._title, *self.sliders.values())

    def refresh(self) -> None:
        """Show the values in force, with marks at the planned ones and at D/3."""
        experiment, order = self.state.experiment, self._order
        plan = experiment.plan.stages[order]
        self._title.value = template(__name__).heading(
            f"Order {order}", f"up to {plan.queries:,} queries"
        )

        def show(slider: Slider, name: str, low: float, high: float, **marks: float) -> None:
            marks = {"plan": plan.planned[name], **marks}
            planned = experiment.setting(name, order) is None
            slider.show(getattr(plan, name), low, high, planned=planned, marks=marks)

        size = plan.D or 1.0
        show(self._m, "m", 1, max(_MAX_M[order], plan.planned["m"]))
        show(self._n, "n", 2, max(400, 2 * plan.planned["n"]))
        show(self._threshold, "threshold", size / 2000, 3 * size, **{"D/3": size / 3})


class Sidebar(Panel):
    """Every setting of the experiment, except the terms themselves."""

    def __init__(self, state: State) -> None:
        super().__init__(state)

        def setter(name: str) -> Any:
            return lambda value: state.change(**{name: value})

        self._d = Slider(state, "Variables d", setter("d"), log=True)
        self._sizes = {
            order: Slider(state, name.capitalize(), setter(f"sparsity_{order}"))
            for order, name in _TERM_NAMES.items()
        }
        self._seed = Slider(state, "Seed", setter("seed"))
        self._kind = self.menu("Noise", _NOISES.items(), self._set_kind)
        self._level = Slider(state, "Noise level", self._set_level, whole=False, log=True)
        self._repeats = Slider(
            state, "Repeats N", setter("repeats"), log=True, meaning=_MEANINGS["repeats"]
        )
        orders = [("The model's", 0), *((str(i), i) for i in range(1, MAX_ORDER + 1))]
        self._order = self.menu("Highest order", orders, lambda i: state.change(order=i or None))
        self._solver = self.menu("Solver", _SOLVERS.items(), setter("solver"))
        self._hashing = self.menu("Hashing", _HASHING.items(), setter("hashing"))
        self._skip = self.checkbox("Skip grid points on the axes", setter("skip_zeros"))
        self._stages: dict[int, StageControls] = {}
        self._shown: object = None
        self._cost, self._replaced = html(), ReplacedNotice(state, "sidebar")

        counts = box("spam-counts", *self._sizes.values())
        self._level_row, self._repeats_row = (
            box("spam-column", s) for s in (self._level, self._repeats)
        )
        self._top = (
            _section(
                html(template(__name__).heading("Model")),
                self._d,
                counts,
                self._replaced.widget,
                self._seed,
            ),
            _section(self._kind, self._level_row, self._repeats_row),
        )
        self._method = _section(self._cost, self._order, self._solver, self._hashing, self._skip)
        self.widget = box("spam-column spam-sidebar")

    def refresh(self) -> None:
        """Show the experiment."""
        experiment = self.state.experiment
        self._replaced.refresh()
        if experiment is self._shown and not self.state.message:  # a refused choice must go back
            return
        self._shown, plan, noise = experiment, experiment.plan, experiment.noise
        self._d.show(experiment.d, min(4, self.state.limits.d), self.state.limits.d)
        for order, slider in self._sizes.items():
            slider.show(experiment.sizes.get(order, 0), 0, 12 // order + 2)
        self._seed.show(experiment.seed, 0, 30)
        _show_choice(self._kind, _NOISES, noise.kind if noise else "none")
        self._level.show(noise.level if noise else 0, 0.001, 5)
        set_visible(self._level_row, noise)
        stages = plan.stages.values()
        repeats = max(stage.repeats for stage in stages)
        marks = {"plan": max(stage.planned["repeats"] for stage in stages)}
        self._repeats.show(repeats, 1, 1000, planned=experiment.repeats is None, marks=marks)
        set_visible(self._repeats_row, averages_out(noise) or repeats > 1)
        self._order.value, self._skip.value = experiment.order or 0, experiment.skip_zeros
        _show_choice(self._solver, _SOLVERS, experiment.solver)
        _show_choice(self._hashing, _HASHING, experiment.hashing)
        self._cost.value = template(__name__).heading("Method", f"up to {plan.queries:,} queries")
        for order in plan.stages:
            if order not in self._stages:
                self._stages[order] = StageControls(self.state, order)
            self._stages[order].refresh()
        per_stage = (self._stages[order].widget for order in plan.stages)
        self.widget.children = (*self._top, *per_stage, self._method)

    def by_setting(self) -> dict[str, Widget]:
        """Return each control under the name that `Experiment.replace` has for its setting."""
        controls = {"d": self._d, "seed": self._seed, "noise": self._level}
        controls |= {"repeats": self._repeats, "order": self._order, "skip_zeros": self._skip}
        controls |= {"solver": self._solver, "hashing": self._hashing}
        controls |= {f"sparsity_{order}": slider for order, slider in self._sizes.items()}
        for order in self.state.experiment.plan.stages:
            sliders = self._stages[order].sliders
            controls |= {f"{name}_{order}": slider for name, slider in sliders.items()}
        return controls

    def _set_kind(self, kind: str) -> None:
        noise = self.state.experiment.noise
        self.state.change(noise=make_noise(kind, noise.level if noise else _FIRST_LEVEL))

    def _set_level(self, level: object) -> None:
        self.state.change(noise=checks.number("The level of noise", level, 0))
