"""What the commands `analyze` and `report` can be asked, and how they write their report."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from spam_explorer.analysis.questions import Questions
from spam_explorer.cli.command import FILE, Option
from spam_explorer.cli.options import together
from spam_explorer.plots.report import check_page, write_report
from spam_explorer.reports import Report


def _levels(context: click.Context, option: click.Parameter, text: str | None) -> tuple[float, ...]:
    try:
        return () if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise click.BadParameter(f"{text!r}: give numbers, such as 0.05,0.5,0.95.") from None


def _tail(flag: str, metavar: str, text: str) -> Option:
    return click.option(flag, type=float, multiple=True, metavar=metavar, help=text)


options = together(
    _tail("--above", "X", "How likely a result above X is, and why. May be repeated."),
    _tail("--below", "X", "The same for a result below X."),
    _tail("--tail-quantile", "Q", "The same beyond a quantile, such as 0.99."),
    click.option(
        "--fixable",
        type=float,
        metavar="SHARE",
        help="Inputs that can be fixed together within this share of the variance, such as 0.01.",
    ),
    click.option("--quantiles", metavar="Q,Q", callback=_levels, help="Such as 0.05,0.5,0.95."),
    click.option("--shapley", is_flag=True, help="Shapley effects, also for independent inputs."),
    click.option(
        "--log", is_flag=True, help="Analyze the results' natural logarithm. X keeps its units."
    ),
    click.option("--title", default="", metavar="TEXT", help="Your own heading."),
    click.option("--notes", default="", metavar="TEXT", help="Your own text under it."),
    click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts."),
    click.option("--html", type=FILE, help="Also write one page with pictures."),
)


@dataclass(frozen=True)
class ReportRequest:
    """The `options`, checked before any long work starts."""

    questions: Questions
    title: str
    notes: str
    as_json: bool
    html: Path | None

    @classmethod
    def of(
        cls, title: str, notes: str, as_json: bool, html: Path | None, **questions: Any
    ) -> "ReportRequest":
        """Check the options."""
        if html is not None:
            check_page(html)
        return cls(Questions(**questions), title, notes, as_json, html)

    def write(self, report: Report) -> None:
        """Answer the questions, and print the report."""
        report = report.titled(self.title, self.notes).asked(self.questions, progress=True)
        if self.html is not None:
            write_report(report, self.html)
        click.echo(json.dumps(report.to_dict()) if self.as_json else report)
