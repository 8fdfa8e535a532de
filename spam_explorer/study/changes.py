"""Change the settings of a study, and keep every evaluation."""

from dataclasses import replace
from typing import Any

from spam_explorer import checks
from spam_explorer.study.formats.records import Transaction
from spam_explorer.study.methods import design
from spam_explorer.study.results.failure_values import set_failure_values
from spam_explorer.study.results.outputs import Outputs
from spam_explorer.study.settings import ANALYSIS_BUDGET, PAPER_OPTIONS, StudySettings, noise_text
from spam_explorer.tables.headings import split

_SETTINGS = ("method", "noise", "max_queries", "fit", "ignore_below")


def change(file: Transaction, changes: dict[str, Any]) -> None:
    """Apply the keywords of `Study.change`."""
    for name in changes:
        checks.choice(
            "A setting to change",
            name,
            (*_SETTINGS, "outputs", "heading", "failure_values", *PAPER_OPTIONS),
        )
    if "heading" in changes:
        Outputs(file).add_heading(changes["heading"])
    if "failure_values" in changes:
        set_failure_values(file, changes["failure_values"])
    before = after = StudySettings.read(file)
    if changes.get("method", before.method) != before.method:
        file.withdraw(query.id for query in file.queries() if query.is_open)
        fit = before.fit and changes["method"] != "analyze"
        after = replace(before, options={}, ignore_below=0.0, fit=fit)
    given = {name: changes[name] for name in _SETTINGS if name in changes}
    if "noise" in given:
        given["noise"] = noise_text(given["noise"])
    options = {**after.options, **{n: changes[n] for n in PAPER_OPTIONS if n in changes}}
    after = replace(after, **given, options={n: v for n, v in options.items() if v is not None})
    if after != before:
        settle(file, after)
    if replace(after, fit=before.fit) != before:
        file.put("conclusion", None)
    if outputs := split(changes.get("outputs")):
        Outputs(file).choose(outputs)
    elif after.method != before.method:
        Outputs(file).check_method()


def settle(file: Transaction, settings: StudySettings) -> None:
    """Check and store the settings. An analysis gets its budget, and its points are drawn."""
    if settings.method == "analyze" and settings.max_queries is None:
        settings = replace(settings, max_queries=ANALYSIS_BUDGET)
    file.put("settings", settings.checked(file.domain()))
    if settings.method == "analyze":
        design.prepare(file, settings)
