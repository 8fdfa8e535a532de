"""The function tab."""

from spam_explorer.app.panel import Panel, html
from spam_explorer.app.state import State


class Tab(Panel):
    """Placeholder, for its owner: see panel.py, worker.py, widgets/ and tabs/model.py.

    Use the classes of widgets/style.css. For styles of your own, put an element
    html("<style>...</style>") in the tab. Give whatever shows `state.result` the class
    "spam-result", which dims while that is stale. Share a search's outcome by `state.found`, and
    open a trial with `state.open(experiment, tab="recover")`.
    """

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.widget = html("")
