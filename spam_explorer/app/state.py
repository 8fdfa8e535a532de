"""Everything that the explorer shows. Panels change it through its methods, and redraw from it."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from spam_explorer.app import admission
from spam_explorer.app.course.state import CourseState
from spam_explorer.app.history import UNDOABLE, History, Snapshot
from spam_explorer.app.limits import Limits
from spam_explorer.app.remedies import in_controls
from spam_explorer.app.run_cache import prepared_run, stage_cache
from spam_explorer.app.tabs.function.problem import OPENING, Problem
from spam_explorer.app.tabs.sensitivity.choices import SweepChoices
from spam_explorer.app.worker import Task, Worker
from spam_explorer.arrays import Term
from spam_explorer.experiments.experiment import Experiment, run_cached
from spam_explorer.models.box import BlackBox
from spam_explorer.recovery.position import Position, carried_over, clamped, opening
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage

Exports = Mapping[str, Callable[[], object]]
"""The entries of the Export menu, and what each does."""

_QUICK_SECONDS = 0.15  # how long the page waits for a small run before it shows "Running"


@dataclass(frozen=True, eq=False)
class FoundTerms:
    """What a search found in a visitor's own function."""

    box: BlackBox
    terms: frozenset[Term]


class State:
    """The settings, the last run and the place in it.

    Attributes
    ----------
    experiment : Experiment
        The settings in the controls.
    result, ran : Result and Experiment, or None
        The last finished run, and the settings that it had.
    position, vector : Position and int
        The step on the screen, and the sign vector that the Measurement tab takes apart.
    course : CourseState
        Whether the page of the `lesson` is shown or the explorer, and how far the visitor is in it.
    refusal : str
        Why `experiment` may not run, or "".
    progress : float
        The share of the current run that is done.
    message : str
        The last error, until the visitor's next action.
    subject : object
        The BlackBox, Study or analysis that the explorer was opened on, or None.
    found : FoundTerms or None
        What the last search found in the user's function.
    prefers_user_function : bool
        Whether the visitor's own function, not the model, was searched or chosen last.
    sweep : SweepChoices
        The choices in the Sensitivity tab.
    fit_budgets : mapping
        The budgets chosen in the Components tab, for the "model" and the visitor's "own" function.
    history : History
        What the visitor's actions have changed, for Undo and Redo.
    """

    def __init__(self, experiment: Experiment, limits: Limits) -> None:
        self.experiment, self.limits = experiment, limits
        self.result: Result | None = None
        self.ran: Experiment | None = None
        self.position, self.vector = Position(1, 0), 0
        self.lesson, self.tab, self.message, self.refusal = "", "recover", "", ""
        self.course = CourseState()
        self.progress = 0.0
        self.subject: Any = None
        self.found: FoundTerms | None = None
        self.prefers_user_function = False
        self.sweep = SweepChoices()
        self.fit_budgets: Mapping[str, int] = {}
        self.history = History()
        self.worker = Worker(self.guarded)
        self.refresh: Callable[[], None] = lambda: None
        self.download: Callable[[str, bytes], None] = lambda name, data: None
        self.offer_exports: Callable[[Exports], None] = lambda exports: None
        self._cache = stage_cache()
        self._choose_position: Callable[[Result], Position] | None = None
        self._refreshing = False

    @cached_property
    def problem(self) -> Problem:
        """The form of the Your function tab. It starts on an example, or empty for a user's box."""
        return Problem() if self.subject else Problem().with_example(OPENING, self.limits)

    @property
    def stale(self) -> bool:
        """Whether the settings have changed since the run that is on the screen."""
        return self.ran is not self.experiment

    @property
    def has_user_function(self) -> bool:
        """Whether there is a function of the visitor's own whose components could be shown."""
        return self.found is not None or self.subject is not None

    @property
    def shows_model(self) -> bool:
        """Whether the visible tab is about the synthetic model, not a visitor's own function."""
        if self.tab == "components":
            return not (self.prefers_user_function and self.has_user_function)
        return self.tab != "function"

    @property
    def stage(self) -> Stage:
        """The stage at `position`. There must be a result."""
        assert self.result is not None
        return self.result.stages[self.position.order]

    def guarded(self, action: Callable[[], object]) -> None:
        """Run `action`, then redraw. An error in either shows on the page."""
        self._attempt(action)
        if self._refreshing:
            return
        self._refreshing = True
        try:
            if not self._attempt(self.refresh):
                self._attempt(self.refresh)  # the message is drawn first, so it gets through
        finally:
            self._refreshing = False

    def action(self, callback: Callable[..., object]) -> Callable[..., None]:
        """Make a guarded handler for a visitor's action. It ignores changes made by a redraw."""

        def recorded(*arguments: Any) -> None:
            self.message, before = "", self._snapshot()
            try:
                callback(*arguments)
            finally:
                self.history.record(before, self._snapshot())

        def handle(*arguments: Any) -> None:
            if not self._refreshing:
                self.guarded(partial(recorded, *arguments))

        return handle

    def undo(self, *, back: bool = True) -> None:
        """Take back the last change, or make it again, and go to a tab that shows it."""
        self.message, present = "", self._snapshot()
        if (snapshot := self.history.move(present, back=back)) is None:
            return
        changed = {
            name: own for name, own in snapshot.values.items() if own != present.values[name]
        }
        if "lesson" in changed or not self.shows_model:
            self.tab = snapshot.tab
        if "experiment" in changed:
            self._accept(changed.pop("experiment"))
            order, step = snapshot.position
            if self.stale:
                self._choose_position = lambda new: clamped(new, order, step)
            self._run_if_small()
        for name, value in changed.items():
            setattr(self, name, value)
            self.tab = UNDOABLE[name] or self.tab

    def change(self, **changes: Any) -> None:
        """Change settings as `Experiment.replace` does. Small runs follow; others wait for Run."""
        experiment = self.experiment.replace(**changes)
        if experiment != self.experiment:
            self._accept(experiment)
            self._run_if_small()

    def open(
        self,
        experiment: Experiment,
        *,
        lesson: str = "",
        tab: str | None = None,
        position: Position | None = None,
    ) -> None:
        """Run another experiment, and show `position`, or else a step at which a term is found."""
        self._accept(experiment)
        self.lesson, self.tab = lesson, tab or self.tab
        self._choose_position = opening if position is None else lambda new: clamped(new, *position)
        if not self.refusal:
            self.run()

    def download_text(self, name: str, text: str) -> None:
        """Hand a text file to the visitor."""
        self.download(name, text.encode())

    def find(self, box: BlackBox, terms: frozenset[Term]) -> None:
        """Keep what a search found in the visitor's own function."""
        self.found, self.prefers_user_function = FoundTerms(box, terms), True

    def run(self) -> None:
        """Run the current settings."""
        if self.refusal:
            raise ValueError(self.refusal)
        experiment, self.progress = self.experiment, 0.0
        total = experiment.plan.queries

        def job(task: Task) -> Result:
            def report(done: int) -> None:
                task.report(partial(setattr, self, "progress", done / total))

            return run_cached(experiment, self._cache, report)

        quick = admission.runs_at_once(experiment, self.ran)
        if prepared := prepared_run(experiment):
            self._cache = prepared.stages.copy()
            self._show(experiment, prepared.result)
        elif quick and self.result is None:
            # The page should open on a finished run, not on a progress bar.
            self._show(experiment, run_cached(experiment, self._cache, False))
        else:
            self.worker.start(job, partial(self._show, experiment), wait=quick * _QUICK_SECONDS)

    def _run_if_small(self) -> None:
        if self.stale and not self.refusal and admission.runs_at_once(self.experiment, self.ran):
            self.run()

    def _snapshot(self) -> Snapshot:
        return Snapshot({name: getattr(self, name) for name in UNDOABLE}, self.tab, self.position)

    def _accept(self, experiment: Experiment) -> None:
        self.refusal = in_controls(admission.admit(experiment, self.limits))
        self.experiment = experiment
        self.worker.cancel()

    def _show(self, experiment: Experiment, result: Result) -> None:
        if self._choose_position or self.result is None:
            self.position = (self._choose_position or opening)(result)
        else:
            self.position = carried_over(self.position, self.result, result)
        self.prefers_user_function = self.result is None and self.subject is not None
        self.result, self.ran, self._choose_position = result, experiment, None

    def _attempt(self, action: Callable[[], object]) -> bool:
        try:
            action()
        except ValueError as error:
            self.message = in_controls(error) if self.shows_model else str(error)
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
