"""Public names."""

from spam_explorer.plots.report import write_report
from spam_explorer.workflows.rounds import StudyBlocked
from spam_explorer.workflows.study import Study

__all__ = ["Study", "StudyBlocked", "write_report"]
