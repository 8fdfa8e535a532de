"""The Components tab: fit the terms that were found, and set the fit beside the truth."""

from functools import partial

from spam_explorer.app.panel import Panel, box, html, set_class, set_visible
from spam_explorer.app.remedies import in_controls
from spam_explorer.app.state import State
from spam_explorer.app.tabs.components.component_panel import ComponentPanel
from spam_explorer.app.tabs.components.fits import (
    FitTarget,
    Fitted,
    Fitter,
    StudyReader,
    model_target,
    user_target,
)
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.printing import counted, template
from spam_explorer.study.study import Study
from spam_explorer.surrogate.fit import MIN_BUDGET

_TARGETS = {"model": model_target, "own": user_target}
_NOTHING = {
    "model": "Press Run first: the components are fitted on the terms that a run finds.",
    "own": "Find the terms in the Your function tab first; then their components can be fitted.",
}


class ComponentsTab(Panel):
    """Shows the model or the visitor's own function, whichever was searched last."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._fitters = {kind: Fitter(state, kind) for kind in _TARGETS}
        self._study = (
            StudyReader(state, state.subject) if isinstance(state.subject, Study) else None
        )
        options = [("the model", False), ("your function", True)]
        self._menu = self.menu("Show", options, partial(setattr, state, "prefers_user_function"))
        self._budget = Slider(state, "Query budget", self._choose_budget, log=True)
        self._status, self._warnings = html("", "spam-grow"), html("", "spam-warning")
        self._fit = self.button("Fit", self._start, "spam-primary")
        self._cancel = self.button(
            "Cancel fit", lambda: self._fitter.worker.cancel(), "spam-delayed"
        )
        self._view = ComponentPanel(state)
        self._slider = box("spam-column spam-narrow", self._budget)
        self._results = box("spam-column", self._view.widget, self._warnings)
        self._again = self.button("Read it again", self._read_study)
        controls = self._menu, self._status, self._fit, self._cancel, self._again, self._slider
        self.widget = box(
            "spam-column",
            box("spam-row spam-note", *controls),
            self._results,
            html(template(__name__).note(), "spam-note"),
        )

    @property
    def _kind(self) -> str:
        return "model" if self.state.shows_model else "own"

    @property
    def _target(self) -> FitTarget | None:
        return _TARGETS[self._kind](self.state)

    @property
    def _fitter(self) -> Fitter:
        return self._fitters[self._kind]

    def refresh(self) -> None:
        """Follow the newest search, fit it if that is free, and show the fit."""
        target, fitter = self._target, self._fitter
        self._menu.value = self._kind == "own"
        set_visible(self._menu, self.state.has_user_function)
        set_visible(self._slider, target)
        if target:
            fitter.follow(target)
            budget, planned = fitter.budget(target), fitter.chosen_budget is None
            self._budget.show(budget, MIN_BUDGET, fitter.most_queries(target), planned=planned)
        current = target is not None and fitter.is_current(target)
        status, fitted = self._describe(target, current), fitter.fitted if target else None
        if study := self._study if self._kind == "own" else None:
            if not study.status:
                study.read()
            status, fitted, current = study.status, study.fitted, True
        self._status.value = status
        set_visible(self._fit, target and not current and not fitter.worker.busy)
        set_visible(self._cancel, fitter.worker.busy)
        set_visible(self._again, study)
        set_visible(self._results, fitted)
        set_class(self._results, "spam-outdated", not current)
        set_class(self._results, "spam-result", self._kind == "model")
        if fitted:
            self._show(fitted)

    def _describe(self, target: FitTarget | None, current: bool) -> str:
        fitter = self._fitter
        if target is None:
            return _NOTHING[self._kind]
        terms, budget = (
            counted(len(target.terms), "term"),
            f"up to {fitter.budget(target):,} queries",
        )
        if fitter.worker.busy:
            return f"Fitting {terms}: {fitter.queries:,} of {budget}…"
        if current and fitter.fitted:
            return f"{fitter.fitted.surrogate.summary()}."
        return f"Not fitted yet: {terms} will take {budget} of the function."

    def _show(self, fitted: Fitted) -> None:
        warnings = [in_controls(text) for text in fitted.surrogate.warnings]
        self._warnings.value = template(__name__).warnings(warnings)
        set_visible(self._warnings, warnings)
        self._view.show(fitted)

    def _choose_budget(self, budget: object) -> None:
        if target := self._target:
            self._fitter.choose_budget(target, budget)

    def _read_study(self) -> None:
        if self._study:
            self._study.read()

    def _start(self) -> None:
        if target := self._target:
            self._fitter.start(target)
