"""The widget that `explore` returns: a page, opened on a subject, a lesson or a link."""

import gc
import os
from base64 import b64encode
from collections.abc import Callable
from typing import Any

import ipywidgets
import traitlets

from spam_explorer import checks
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.app import admission
from spam_explorer.app.course import navigation
from spam_explorer.app.course.state import VIEWS
from spam_explorer.app.limits import Limits
from spam_explorer.app.page import Page
from spam_explorer.app.panel import Widget, descendants
from spam_explorer.app.preview import MEDIA_TYPE, preview
from spam_explorer.app.state import State
from spam_explorer.app.tabs import TABS
from spam_explorer.app.tabs.function.methods import Methods
from spam_explorer.app.widgets.picture import Picture, still_png
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.lessons.catalogue import FIRST, LESSONS, OPENING
from spam_explorer.models.box import BlackBox
from spam_explorer.models.spam import SPAM
from spam_explorer.solvers.compiled import warm_up_in_background
from spam_explorer.study.study import Study

_COMPILER_WAIT = 1.5  # seconds: enough to load compiled kernels, not to compile them


class _View(ipywidgets.Box):  # type: ignore[misc]
    """Holds parts of a page. A notebook that is read without a kernel shows a still picture."""

    def __init__(self, *parts: Widget) -> None:
        # The widgets' protocol names this trait. Two classes keep "$" from being read as maths.
        super().__init__(parts, _dom_classes=("spam-explorer", "tex2jax_ignore", "mathjax_ignore"))

    def _repr_mimebundle_(self, **options: Any) -> Any:
        bundle = super()._repr_mimebundle_(**options)
        if "VOILA_KERNEL_ID" not in os.environ:  # Voila saves no notebook
            shown = descendants(self, hidden=False)
            if png := still_png(widget for widget in shown if isinstance(widget, Picture)):
                bundle["image/png"] = b64encode(png).decode()
        return bundle


class Explorer(_View):
    """Shows a `Page`, and gives scripts its settings and results as traits. See `explore`."""

    experiment: Any = traitlets.Any()
    result: Any = traitlets.Any(read_only=True)
    sweep: Any = traitlets.Any(read_only=True)
    analysis: Any = traitlets.Any(read_only=True)
    error: Any = traitlets.Any(read_only=True)

    def __init__(
        self, subject: object, lesson: str | None, tab: str | None, view: str | None
    ) -> None:
        if subject is not None and lesson is not None:
            raise ValueError("Both a subject and a lesson are given: pass one of them.")
        usual = navigation.usual_view(lesson) if isinstance(lesson, str) and not tab else "explorer"
        in_course = checks.choice("view", view or usual, VIEWS) != "explorer"
        if in_course and (subject is not None or tab is not None):
            raise ValueError(f"The view {view} shows a lesson: give neither a subject nor a tab.")
        key = checks.choice("lesson", lesson or (FIRST if in_course else OPENING), LESSONS)
        experiment, limits = _as_experiment(subject), Limits.from_environment()
        function = None if experiment else subject
        tab = checks.choice("tab", tab or ("recover" if function is None else "function"), TABS)
        lesson_shown = key if subject is None else ""
        if experiment is None and lesson is None and not in_course:
            example = navigation.usual_example(limits)
            experiment, lesson_shown = example.experiment, lesson_shown and example.lesson
        experiment = experiment or LESSONS[key].experiment
        state = self.state = State(experiment, limits, function, lesson_shown)
        warm_up_in_background(_COMPILER_WAIT)
        if in_course:
            navigation.open_lesson(state, key, view or usual)
        else:
            state.open(experiment, lesson=lesson_shown, tab=tab)

        owns_address = subject is None and lesson is None and view is None
        self._is_page = owns_address and "VOILA_KERNEL_ID" in os.environ
        self._page = Page(state, owns_address)
        if self._is_page and "QUERY_STRING" in os.environ:  # a preheated kernel has none
            state.guarded(lambda: self._page.header.sharing.open_link(os.environ["QUERY_STRING"]))
        else:
            state.guarded(lambda: None)
        super().__init__(*self._page.parts)
        self._panels: list[Callable[[], object]] = []
        self._published: dict[str, object] = {}
        state.refresh, state.publish = self._refresh, self._publish
        self._publish()
        if self._is_page:
            gc.freeze()  # searching all the libraries for garbage would now and then stall a step

    def panel(self, name: str) -> Any:
        """Return one picture, control or tab as a widget, which stays in step with the explorer.

        Parameters
        ----------
        name : str
            A picture of the run: "grid", "magnitudes", "summary", "terms" or "queries". The control
            of a setting, named as in `Experiment.replace`, such as "d", "noise" or "n_2". Or
            "settings" for all of those, "stepper", "diagnosis", "header", or the name of a tab.

        Returns
        -------
        ipywidgets.Widget

        Raises
        ------
        ValueError
            If there is no such panel.
        """
        widget, refresh = self._page.part(name)
        self._panels.append(refresh)
        self.state.guarded(lambda: None)
        return _View(widget)

    @traitlets.validate("experiment")
    def _take_experiment(self, proposal: Any) -> object:
        """Put settings from a script into the controls. A small run ends before this returns."""
        state, given = self.state, proposal["value"]
        if given is state.experiment:
            return state.experiment
        if not isinstance(given, Experiment | SPAM) or not (experiment := _as_experiment(given)):
            raise ValueError(f"experiment is {checks.shown(given)}: give an Experiment or a SPAM.")
        if refusal := admission.admit(experiment, state.limits):
            raise ValueError(refusal)

        def run() -> None:
            state.adopt(experiment, "header")
            state.recovery.wait()
            if state.stale:
                state.run()

        state.action(run)()
        return state.experiment

    def _refresh(self) -> None:
        self._page.refresh()
        for refresh in self._panels:
            refresh()

    def _publish(self) -> None:
        """Set the traits. Observers are told once all of them are up to date."""
        state = self.state
        # No script reads the tabs of a served page, and a sweep's table would load pandas.
        outputs = {} if self._is_page else {name: read() for name, read in state.outputs.items()}
        outputs["experiment"], outputs["result"] = state.experiment, self._current_result()
        outputs["error"] = state.message or state.refusal or None
        changed = {k: new for k, new in outputs.items() if new is not self._published.get(k)}
        self._published = outputs
        with self.hold_trait_notifications():
            for name, new in changed.items():
                self.set_trait(name, new.to_frame() if name == "sweep" and new else new)

    def _current_result(self) -> object:
        state = self.state
        if state.subject is not None:
            return state.shared(Methods).result
        return None if state.stale else state.result

    def __repr__(self) -> str:
        return f"<explorer of {self.state.subject or self.experiment}>"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        bundle = super()._repr_mimebundle_(**options)
        if self._is_page and self.state.tab == "recover":
            bundle[MEDIA_TYPE] = preview(self)
        return bundle


def _as_experiment(subject: object) -> Experiment | None:
    """Return the experiment that a subject stands for, or None if it has no known truth."""
    if isinstance(subject, SPAM):
        return Experiment(
            d=subject.d,
            components=subject.components,
            constant=subject.constant,
            noise=subject.noise,
        )
    if subject is None or isinstance(subject, Experiment):
        return subject
    if not isinstance(subject, BlackBox | Study | Analysis | Analyses):
        raise ValueError(
            f"subject is {checks.shown(subject)}: give an Experiment, SPAM, BlackBox or Study, "
            "or the result of analyze()."
        )
    return None
