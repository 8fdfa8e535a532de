"""The Your function tab: search a formula or a user's box, or look at a study."""

from spam_explorer.app.function.study import StudyView
from spam_explorer.app.function.workbench import Workbench
from spam_explorer.app.panel import Panel, box, html
from spam_explorer.app.state import State
from spam_explorer.workflows.study import Study

_STYLE = """<style>
.spam-function { padding-top: 2px; }
.spam-function > :first-child { display: none; }
.spam-function .spam-number input { flex: none; width: 76px; }
.spam-function .spam-section .widget-dropdown > select { width: auto; }
.spam-function .spam-section .widget-dropdown.widget-inline-hbox .widget-label { width: auto; }
.spam-function button.spam-next { width: 100px; }
/* The header's verdict is about the synthetic model, not about this function. */
.spam-explorer:has(.spam-function) .spam-header .spam-verdict { display: none; }
.spam-function .spam-formula { flex: 1 1 480px; }
.spam-function .spam-formula input, .spam-function pre { font-family: monospace; }
.spam-function pre { margin: 4px 0 0; padding: 0; background: none; overflow-x: auto; }
.spam-function .spam-rounds.widget-inline-hbox { width: 220px; }
.spam-function .spam-verdicts { padding-top: 6px; }
.spam-function .spam-verdicts b { font-size: 16px; }
.spam-function .spam-outdated { opacity: 0.35; }
.spam-function button.spam-primary:disabled { opacity: 0.5; }
</style>"""


class Tab(Panel):
    """Shows the view that suits what the explorer was opened on."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        subject = state.subject
        self.view = (
            StudyView(state, subject) if isinstance(subject, Study) else Workbench(state, subject)
        )
        # The MathJax classes keep dollar signs in names and formulas as they were typed.
        classes = "spam-column spam-function tex2jax_ignore mathjax_ignore"
        self.widget = box(classes, html(_STYLE), self.view.widget)

    def refresh(self) -> None:
        """Bring the view up to date."""
        self.view.refresh()
