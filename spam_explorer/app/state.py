"""Everything that the explorer shows. Panels change it through its methods, and redraw from it."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from spam_explorer.app import admission
from spam_explorer.app.advice import in_controls, in_form
from spam_explorer.app.course.state import CourseState
from spam_explorer.app.fields import DEFAULTS, FIELDS
from spam_explorer.app.jobs import Job, Task
from spam_explorer.app.limits import Limits
from spam_explorer.app.run_cache import prepared_run, stage_cache
from spam_explorer.app.tabs.function.problem import OPENING, Problem
from spam_explorer.app.view import EXPLORER, History, Screen, View
from spam_explorer.experiments.experiment import Experiment, run_cached
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stepping import Position, carried_over, clamped, opening
from spam_explorer.recovery.trace import Stage

K = TypeVar("K")
T = TypeVar("T")

Exports = Mapping[str, Callable[[], object]]
"""The entries of the Export menu, and what each does."""

_QUICK_SECONDS = 0.15  # how long the page waits for a small run before it shows "Running"


class Replaced(NamedTuple):
    """A hand-built model that a step has replaced, and `where` on the page that step was taken."""

    screen: Screen
    where: str


class State:
    """The visitor's view, and the jobs that compute what it describes.

    Attributes
    ----------
    view : View
        All that the visitor has chosen. `state[key]` reads one of its choices.
    opening_choices : mapping
        The choices before the visitor has made any. A link holds those that differ.
    subject : object
        The BlackBox, Study or analysis that the explorer was opened on, or None.
    recovery : Job
        The run of the experiment.
    refusal : str
        Why the experiment may not run, or "".
    message : str
        The last error, until the visitor's next action.
    replaced : Replaced or None
        The model that the page offers to bring back.
    outputs : dict
        Functions that return a tab's current "sweep" or "analysis", or None, for scripts.
    publish : callable
        Is called after each redraw. Unlike a redraw, it may change the state again.
    """

    def __init__(
        self, experiment: Experiment, limits: Limits, subject: object = None, lesson: str = ""
    ) -> None:
        self.limits = limits
        self.subject: Any = subject
        example = Problem().with_example(OPENING, limits).choices
        self.opening_choices = DEFAULTS | (example if subject is None else {"c.show": "function"})
        self.view = View(Screen(experiment, lesson, is_example=bool(lesson)), self.opening_choices)
        self.history = History()
        self.message, self.refusal = "", ""
        self.replaced: Replaced | None = None
        self.refresh: Callable[[], None] = lambda: None
        self.publish: Callable[[], None] = lambda: None
        self.outputs: dict[str, Callable[[], Any]] = {}
        self.download: Callable[[str, bytes], None] = lambda name, data: None
        self.offer_exports: Callable[[Exports], None] = lambda exports: None
        self.jobs: list[Job[Any, Any]] = []
        self.recovery = self.job(lambda: self.experiment, self._recover, done=self._settle)
        self._shared: dict[object, Any] = {}
        self._cache = stage_cache()
        self._explorers_run: tuple[Experiment, Result] | None = None  # kept while it is not shown
        self._position_in: Result | None = None  # an earlier run that the position belongs to
        self._refreshing = False

    def __getitem__(self, key: str) -> Any:
        return self.view.choices[key]

    @property
    def experiment(self) -> Experiment:
        """The settings in the controls."""
        return self.view.screen.experiment

    @property
    def result(self) -> Result | None:
        """The last finished run, which may be `stale`."""
        return self.recovery.value

    @property
    def stale(self) -> bool:
        """Whether the settings have not been run yet."""
        return not self.recovery.current

    @property
    def lesson(self) -> str:
        """The name of the lesson on the screen, or ""."""
        return self.view.screen.lesson

    @lesson.setter
    def lesson(self, lesson: str) -> None:
        self._edit(lesson=lesson)

    @property
    def course(self) -> CourseState:
        """Whether the lesson's page is shown or the explorer, and how far the visitor is in it."""
        return self.view.screen.course

    @course.setter
    def course(self, course: CourseState) -> None:
        self._edit(course=course)

    @property
    def tab(self) -> str:
        """The explorer's tab. Going from a trial to the Sensitivity tab leads back to its sweep."""
        return self.view.screen.tab

    @tab.setter
    def tab(self, tab: str) -> None:
        if self.view.screen.is_trial and tab == "sensitivity":
            self.visit(self.view.explorer)
        self._edit(tab=tab)

    @property
    def position(self) -> Position:
        """The step of `result` that is on the screen."""
        position, result = self.view.screen.position or Position(1, 0), self.result
        return position if result is None else clamped(result, *position)

    @position.setter
    def position(self, position: Position) -> None:
        self._edit(position=position)

    @property
    def stage(self) -> Stage:
        """The stage at `position`. There must be a result."""
        assert self.result is not None
        return self.result.stages[self.position.order]

    @property
    def shows_model(self) -> bool:
        """Whether the visible tab is about the synthetic model, not a visitor's function."""
        return self["c.show"] == "model" if self.tab == "components" else self.tab != "function"

    def choose(self, choices: Mapping[str, object]) -> None:
        """Change choices of `FIELDS`, if all the values are valid."""
        read = {
            key: FIELDS[key].default if given is None else FIELDS[key].read(_named(key), given)
            for key, given in choices.items()
        }
        self.view = replace(self.view, choices={**self.view.choices, **read})

    def change(self, **changes: Any) -> None:
        """Change settings as `Experiment.replace` does."""
        by_count = any(name.startswith("sparsity") for name in changes)
        self.adopt(self.experiment.replace(**changes), "sidebar" if by_count else "model")

    def adopt(self, experiment: Experiment, where: str) -> None:
        """Take changed settings. Small runs follow, and others wait for Run.

        `where` names the part of the page in which to say that a hand-built model is replaced.
        """
        before = self.view.screen
        if experiment == before.experiment:
            return
        self.refusal = self._admit(experiment)
        if not self.stale:
            self._position_in = self.result
        self._edit(experiment=experiment, is_example=False)
        if self["c.show"] != "model":
            self.choose({"c.show": "model"})
        if experiment.components is not None:
            self.replaced = None
        elif before.experiment.components is not None and not before.course.is_open:
            self.replaced = Replaced(before, where)
        if not self.stale:
            self._settle()
        elif not self.refusal and admission.runs_at_once(experiment, self.recovery.value_key):
            self.run()

    def open(
        self,
        experiment: Experiment,
        *,
        lesson: str = "",
        tab: str | None = None,
        position: Position | None = None,
    ) -> None:
        """Run another experiment in this place, and show `position`, or else a telling step."""
        screen = replace(self.view.screen, experiment=experiment, lesson=lesson, position=position)
        self.visit(replace(screen, is_example=bool(lesson), tab=tab or self.tab))

    def visit(self, screen: Screen) -> None:
        """Show and run a screen. The place that is left stays as it is."""
        before = self.view.explorer
        self.show(self.view.visiting(screen))
        is_visitors = not before.is_example and not before.course.is_open
        built = before.experiment.components if is_visitors else None
        if built is not None and self.view.explorer.experiment.components != built:
            self.replaced = Replaced(before, "header")

    def show(self, view: View) -> None:
        """Show and run a whole view."""
        self.refusal = self._admit(view.screen.experiment)
        if self.view.screen.place == EXPLORER and self.result is not None and not self.stale:
            self._explorers_run = self.experiment, self.result
        self.view, self.replaced, self._position_in = view, None, None
        if not self.stale:
            self._settle()
        elif not self.refusal:
            self.run()
        if view.screen.place == EXPLORER:
            self._explorers_run = None

    def undo(self, *, back: bool = True) -> None:
        """Take back the last change, or make it again, and go to a tab that shows it."""
        self.message, present = "", self.view
        if (view := self.history.move(back=back)) is None:
            return
        only_settings = replace(view.screen, experiment=self.experiment) == present.screen
        if only_settings and view.choices == present.choices and self.shows_model:
            view = replace(view, screen=replace(view.screen, tab=self.tab))
        self.show(view)

    def run(self) -> None:
        """Run the present settings."""
        if self.refusal:
            raise ValueError(self.refusal)
        experiment, job = self.experiment, self.recovery
        quick = admission.runs_at_once(experiment, job.value_key)
        if self._explorers_run and self._explorers_run[0] == experiment:
            job.store(experiment, self._explorers_run[1])
        elif prepared := prepared_run(experiment):
            self._cache = prepared.stages.copy()
            job.store(experiment, prepared.result)
        elif quick and self.result is None:
            # The page should open on a finished run, not on a progress bar.
            job.store(experiment, run_cached(experiment, self._cache, False))
        else:
            job.start(wait=quick * _QUICK_SECONDS)

    def job(
        self,
        key: Callable[[], K | None],
        work: Callable[[K, Task], T],
        *,
        keep: int = 1,
        done: Callable[[T], object] | None = None,
    ) -> Job[K, T]:
        """Make a `Job`, which is cancelled whenever its settings change."""
        self.jobs.append(job := Job(self.guarded, key, work, keep, done))
        return job

    def shared(self, build: "Callable[[State], T]") -> T:
        """Return this page's one object of a kind, such as a tab. It is built on first use."""
        if build not in self._shared:
            self._shared[build] = build(self)
        found: T = self._shared[build]
        return found

    def download_text(self, name: str, text: str) -> None:
        """Hand a text file to the visitor. Excel needs a byte-order mark to read UTF-8 CSV."""
        self.download(name, text.encode("utf-8-sig" if name.endswith(".csv") else "utf-8"))

    def guarded(self, action: Callable[[], object]) -> None:
        """Run `action`, then redraw. An error in either shows on the page."""
        self._attempt(action)
        if self._refreshing:
            return
        self._refreshing = True
        try:
            for job in self.jobs:
                self._attempt(job.cancel_if_outdated)
            if not self._attempt(self.refresh):
                self._attempt(self.refresh)  # the message is drawn first, so it gets through
        finally:
            self._refreshing = False
        self.publish()

    def action(self, callback: Callable[..., object]) -> Callable[..., None]:
        """Make a guarded handler that Undo can take back. It ignores changes made by a redraw."""

        def recorded(*arguments: Any) -> None:
            self.message, before = "", self.view
            try:
                callback(*arguments)
            finally:
                self.history.record(before, self.view)

        def handle(*arguments: Any) -> None:
            if not self._refreshing:
                self.guarded(partial(recorded, *arguments))

        return handle

    def _edit(self, **changes: Any) -> None:
        self.view = replace(self.view, screen=replace(self.view.screen, **changes))

    def _admit(self, experiment: Experiment) -> str:
        return in_controls(admission.admit(experiment, self.limits))

    def _recover(self, experiment: Experiment, task: Task) -> Result:
        total = experiment.plan.queries
        return run_cached(experiment, self._cache, lambda done: task.report(done / total))

    def _settle(self, _: object = None) -> None:
        """Choose the step to show in a run that has just become the current one."""
        position, old, new = self.view.screen.position, self._position_in, self.result
        assert new is not None
        if position is None:
            position = opening(new)
        elif old is not None:
            position = carried_over(clamped(old, *position), old, new)
        self.position, self._position_in = clamped(new, *position), None

    def _attempt(self, action: Callable[[], object]) -> bool:
        try:
            action()
        except ValueError as error:
            self.message = (in_controls if self.shows_model else in_form)(error)
        except MemoryError:
            self.message = (
                "This page ran out of memory. Your settings are kept: choose a smaller run, or "
                "run it from Python."
            )
        except Exception as error:
            logging.getLogger("spam_explorer").debug("An action failed.", exc_info=True)
            self.message = f"That did not work: {type(error).__name__}: {error}."
        else:
            return True
        return False


def _named(key: str) -> str:
    return f"“{FIELDS[key].label or key}”"
