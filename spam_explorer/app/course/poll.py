"""The presenter's side of a poll. `server/polls.py` counts the votes, and draws the panel."""

import os
from pathlib import Path

import traitlets

from spam_explorer.app.limits import POLLS_VARIABLE
from spam_explorer.app.widgets.base import Scripted
from spam_explorer.lessons.catalogue import LESSONS
from spam_explorer.plots.course.page import inline, paragraphs


class PollButton(Scripted):
    """Opens a poll on the lesson's prediction, and shows its panel in place of the pictures."""

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    url = traitlets.Unicode().tag(sync=True)
    kernel = traitlets.Unicode().tag(sync=True)
    lesson = traitlets.Unicode().tag(sync=True)
    asking = traitlets.Bool().tag(sync=True)

    def __init__(self) -> None:
        path, kernel = os.environ.get(POLLS_VARIABLE, ""), os.environ.get("VOILA_KERNEL_ID", "")
        super().__init__(url=f"{path}presenter" if path and kernel else "", kernel=kernel)

    def show(self, lesson: str, asking: bool) -> tuple["PollButton", ...]:
        """Follow the lesson. Return this widget, or nothing if the page's server has no polls."""
        with self.hold_sync():
            self.lesson, self.asking = lesson, asking
        return (self,) if self.url else ()


def question_html(key: str) -> list[str]:
    """Return a lesson's question and then its choices. The server calls this in a page's kernel."""
    lesson = LESSONS[key]
    return [str(html) for html in (paragraphs(lesson.question), *map(inline, lesson.choices))]
