"""Explains a failed run, and offers the one change that mends it."""

from collections import defaultdict
from dataclasses import replace

from spam_explorer.app.advice import in_controls
from spam_explorer.app.panel import Panel, box, html, set_enabled, set_visible
from spam_explorer.app.state import State
from spam_explorer.printing import template
from spam_explorer.recovery.causes import Cause, causes
from spam_explorer.recovery.remedy import find_remedy
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stepping import clamped

_MAX_DIAGNOSED = 200


class CauseRow(Panel):
    """The terms that share a cause, and a button that goes to its evidence."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._text = html("", "spam-grow")
        self._evidence = self.button("Show me", self._go)
        self.widget = box("spam-row", self._text, self._evidence)

    def show(self, result: Result, group: list[Cause]) -> None:
        """Name the terms, and explain the first."""
        self._position = clamped(result, group[0].order, group[0].step)
        terms: dict[str, list[str]] = {"missed": [], "false": []}
        for found in group:
            terms[found.kind].append(result.plan.domain.label(found.term))
        self._text.value = template(__name__).cause(group[0], terms)

    def refresh(self) -> None:
        """Offer the button unless the evidence is on the screen."""
        set_enabled(self._evidence, self.state.position != self._position)

    def _go(self) -> None:
        self.state.position = self._position


class DiagnosisPanel(Panel):
    """For a failed run, its remedy and a row for each cause. For an exact one, its warnings.

    The warnings of a failed run are left out: they guess at what the diagnosis knows.
    """

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._search = state.job(self._failed_run, lambda run, task: find_remedy(run, task.check))
        self._rows: list[CauseRow] = []
        self._shown: Result | None = None
        self._count = 0
        self._advice, self._notes = html("", "spam-grow"), html("", "spam-note")
        self._apply = self.button("", self._mend, "spam-primary")
        self._remedy = box("spam-row spam-remedy", self._advice, self._apply)
        self._failure = box("spam-column spam-warning")
        self.widget = box("spam-column", self._failure, self._notes)

    def refresh(self) -> None:
        """Diagnose a new result. Its remedy takes trial runs, and follows when it is found."""
        if (result := self.state.result) is None:
            return
        if result is not self._shown:
            self._shown = result
            self._diagnose(result)
        self._search.follow()
        if not result.exact:
            remedy = self._search.value if self._search.value_key is result else None
            self._advice.value = template(__name__).advice(remedy, self._search.busy)
            steps = remedy.steps if remedy else ()
            set_visible(self._apply, steps)
            if remedy and steps:
                several = f"Make these {len(steps)} changes"
                self._apply.description = remedy.text if len(steps) == 1 else several
        for row in self._rows[: self._count]:
            row.refresh()

    def _diagnose(self, result: Result) -> None:
        groups = defaultdict(list)
        for found in causes(result, _MAX_DIAGNOSED):
            groups[found.cause].append(found)
        self._count = len(groups)
        self._rows += [CauseRow(self.state) for _ in range(len(groups) - len(self._rows))]
        for row, group in zip(self._rows, groups.values(), strict=False):
            row.show(result, group)
        self._failure.children = (*(row.widget for row in self._rows[: self._count]), self._remedy)
        unexplained = len(result.false) > _MAX_DIAGNOSED
        warnings = [in_controls(text) for text in result.warnings if result.exact]
        self._notes.value = template(__name__).notes(result, warnings, unexplained, _MAX_DIAGNOSED)
        set_visible(self._failure, groups)
        set_visible(self._notes, warnings or unexplained)
        set_visible(self.widget, groups or warnings)

    def _failed_run(self) -> Result | None:
        result = self.state.result
        return None if result is None or result.exact or self.state.stale else result

    def _mend(self) -> None:
        state, remedy = self.state, self._search.value
        if remedy and self._search.current:
            mended = state.experiment.replace(**remedy.change)
            state.visit(replace(state.view.screen, experiment=mended, position=None))
            state.replaced = None  # the remedy has said which terms it moves
