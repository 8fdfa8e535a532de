"""The methods of a study. Each is a class, and no other module asks which one is in use."""

from spam_explorer import checks
from spam_explorer.study.methods.analysis import Analyze
from spam_explorer.study.methods.base import Method
from spam_explorer.study.methods.search import Adaptive, Paper
from spam_explorer.study.settings import StudySettings
from spam_explorer.study.storage import Storage

METHODS: dict[str, type[Method]] = {"adaptive": Adaptive, "paper": Paper, "analyze": Analyze}


def method_for(settings: StudySettings) -> Method:
    """Return the method that some settings name."""
    checks.choice("method", settings.method, tuple(METHODS))
    return METHODS[settings.method](settings)


def method_of(storage: Storage) -> Method:
    """Return the method of a study."""
    return method_for(StudySettings.read(storage))
