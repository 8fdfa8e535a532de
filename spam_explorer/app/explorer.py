"""The widget that `explore` returns: a page, opened on a subject, a lesson or a link."""

import gc
import os
from typing import Any

import ipywidgets

from spam_explorer import checks
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.app.course import navigation
from spam_explorer.app.course.state import VIEWS
from spam_explorer.app.limits import Limits
from spam_explorer.app.page import Page
from spam_explorer.app.preview import MEDIA_TYPE, preview
from spam_explorer.app.state import State
from spam_explorer.app.tabs import TABS
from spam_explorer.app.tabs.function.methods import Methods
from spam_explorer.discovery.result import Discovery
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.lessons.catalogue import FIRST, LESSONS, OPENING
from spam_explorer.models.box import BlackBox
from spam_explorer.models.spam import SPAM
from spam_explorer.recovery.result import Result
from spam_explorer.solvers.compiled import warm_up_in_background
from spam_explorer.study.study import Study

_COMPILER_WAIT = 1.5  # seconds: enough to load compiled kernels, not to compile them


class Explorer(ipywidgets.Box):  # type: ignore[misc]
    """Shows a `Page`, and gives scripts its settings and its run."""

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
        # The last two classes keep "$" from being read as mathematics.
        classes = "spam-explorer", "tex2jax_ignore", "mathjax_ignore"
        super().__init__(self._page.parts, _dom_classes=classes)
        if self._is_page:
            gc.freeze()  # searching all the libraries for garbage would now and then stall a step

    @property
    def experiment(self) -> Experiment:
        """The settings in the controls."""
        return self.state.experiment

    @property
    def result(self) -> Result | Discovery | Analysis | Analyses | None:
        """The run of those settings, or of the user's function. None until it has finished."""
        if self.state.subject is not None:
            return self.state.shared(Methods).result
        return None if self.state.stale else self.state.result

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
