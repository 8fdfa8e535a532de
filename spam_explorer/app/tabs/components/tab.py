"""The Components tab: fit the terms that were found, and set the fit beside the truth."""

from spam_explorer import checks
from spam_explorer.app.advice import in_controls
from spam_explorer.app.jobs import Job
from spam_explorer.app.panel import Panel, ResultFrame, box, html, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.tabs.components.component_panel import ComponentPanel
from spam_explorer.app.tabs.components.fits import Fitted, Fitter, function_target, model_target
from spam_explorer.app.tabs.function.methods import Methods
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.printing import counted, template
from spam_explorer.study.methods import method_for
from spam_explorer.study.study import Study
from spam_explorer.surrogate.fit import MIN_BUDGET

_NO_TERMS = {
    "model": "The components are fitted on the terms that a run finds, once it has finished.",
    "function": "Find the terms in the Your function tab first; then their components are fitted.",
}
_NO_FIT = "The study has no fit yet: use spam-explorer fit, then go on with ask or run."
_ANALYSIS = "An analysis fits no components. Its main effects are in the tab Your function."


class ComponentsTab(Panel):
    """Shows the model or the visitor's function, at first whichever was changed last."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._fitters = {
            "model": Fitter(state, model_target, "c.budget"),
            "function": Fitter(state, function_target, "c.function_budget"),
        }
        self._study: Job[Study, Fitted | None] = state.job(lambda: state.subject, _read_study)
        self._budget = Slider(state, "Query budget", self._choose_budget, log=True)
        self._slider = box("spam-column spam-narrow", self._budget)
        self._status, self._warnings = html("", "spam-grow"), html("", "spam-warning")
        self._fit = self.button("Fit", lambda: self._fitter.job.start(), "spam-primary")
        self._cancel = self.button("Cancel fit", lambda: self._fitter.job.cancel(), "spam-delayed")
        self._again = self.button("Read it again", self._study.start)
        self._view = ComponentPanel(state)
        self._frame = ResultFrame(self._view.widget, self._warnings)
        controls = self._status, self._fit, self._cancel, self._again, self._slider
        self.widget = box(
            "spam-column",
            box("spam-row spam-note", self.control("c.show"), *controls),
            self._frame.widget,
            html(template(__name__).note(), "spam-note"),
        )

    @property
    def _fitter(self) -> Fitter:
        return self._fitters[self.state["c.show"]]

    def refresh(self) -> None:
        """Fit the terms that were found if that is free, and show the fit."""
        state, fitter = self.state, self._fitter
        self.show_controls()
        is_study = not state.shows_model and isinstance(state.subject, Study)
        if not state.shows_model and state.subject is None:
            state.shared(Methods).adaptive.follow()
        job, target = self._study if is_study else fitter.job, fitter.job.key()
        if is_study or (target and target.free):
            job.follow()
        if target:
            planned = state[fitter.budget_key] is None
            self._budget.show(
                target.budget, MIN_BUDGET, fitter.max_queries(target), planned=planned
            )
        self._status.value = self._describe_study() if is_study else self._describe()
        set_visible(self._slider, target)
        set_visible(self._fit, target and not job.current and not job.busy)
        set_visible(self._cancel, fitter.job.busy)
        set_visible(self._again, is_study)
        set_visible(self._frame.widget, fitted := job.value)
        if fitted:
            warnings = [in_controls(text) for text in fitted.surrogate.warnings]
            self._warnings.value = template(__name__).warnings(warnings)
            set_visible(self._warnings, warnings)
            self._view.show(fitted)
            self._frame.show(outdated=job.outdated)

    def _describe(self) -> str:
        job = self._fitter.job
        if (target := job.key()) is None:
            return _NO_TERMS[self.state["c.show"]]
        terms, budget = counted(len(target.terms), "term"), f"up to {target.budget:,} queries"
        if job.busy:
            return f"Fitting {terms}: {job.progress or 0:,} of {budget}…"
        if job.current and job.value:
            return f"{job.value.surrogate.summary()}."
        return f"Not fitted yet: {terms} will take {budget} of the function."

    def _describe_study(self) -> str:
        if self._study.busy:
            return "Reading the study…"
        if fitted := self._study.value:
            return f"{fitted.surrogate.summary()}."
        return _NO_FIT if method_for(self.state.subject.settings).can_fit else _ANALYSIS

    def _choose_budget(self, budget: object) -> None:
        fitter = self._fitter
        if budget is not None and (target := fitter.job.key()):
            checks.whole("The budget", budget, MIN_BUDGET, fitter.max_queries(target))
        self.state.choose({fitter.budget_key: budget})


def _read_study(study: Study, _: object) -> Fitted | None:
    surrogate = study.report().surrogate
    return Fitted(surrogate) if surrogate else None
