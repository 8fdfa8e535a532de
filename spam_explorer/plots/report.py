"""Write a report as an HTML file. Matplotlib loads on first use."""

from collections.abc import Sequence
from dataclasses import replace

from spam_explorer import checks
from spam_explorer.analysis.findings import Finding
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.files.text import FilePath, first_bytes
from spam_explorer.files.writing import check_not_database, write_whole
from spam_explorer.reports import Report


def write_report(
    report: Report | Analysis | Analyses,
    path: FilePath,
    *,
    title: str = "",
    notes: str = "",
    findings: Sequence[Finding] = (),
) -> None:
    """Write one self-contained HTML page, which a reviewer can check and print.

    For an analysis it has the findings in sentences and pictures, the warnings, the quality of the
    fit, each input's distribution, and the design, seed and version. It always gives the output's
    range, and the inputs that can be fixed within 1%.

    Parameters
    ----------
    report : StudyReport, Analysis or Analyses
        What `Study.report`, `Study.run`, `analyze` or `analyze_table` returned.
    path : str or pathlib.Path
        The file to write. An existing file is replaced once the new page is complete.
    title, notes : str, optional
        Your own heading, and plain text to go under it.
    findings : list, optional
        What `Analysis.tail` and `Analysis.fixable` returned for this analysis.

    Raises
    ------
    ValueError
        If `report` is none of those, `path` is a study's file, or its folder is missing.
    OSError
        If the file cannot be written.

    See Also
    --------
    Study.report : The same results as an object.

    Examples
    --------
    >>> import pathlib, tempfile, spam_explorer as se
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = se.Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
    ...     write_report(study.report(), page := pathlib.Path(folder, "report.html"))
    ...     page.read_text("utf-8")[:15]
    '<!DOCTYPE html>'
    """
    from spam_explorer.plots.report_page import page

    if not isinstance(report, Report | Analysis | Analyses):
        raise ValueError(f"report is {checks.shown(report)}: give study.report() or an analysis.")
    check_page(path)
    report = (report if isinstance(report, Report) else Report.of(report)).titled(title, notes)
    given = [findings] if isinstance(findings, Finding) else list(findings)
    results = report.analysis.outputs if report.analysis is not None else {}
    for finding in given:
        if not isinstance(finding, Finding):
            raise ValueError(
                f"findings holds {checks.shown(finding)}: give what tail() or fixable() returned."
            )
        if (
            finding.output not in results
            or finding.fingerprint != results[finding.output].estimates.tobytes()
        ):
            raise ValueError(f"This finding is about another analysis: {finding.sentence}")
    write_whole(path, page(replace(report, findings=(*report.findings, *given))).encode())


def check_page(path: FilePath) -> None:
    """Refuse to write a report over anything but an empty file or another HTML page."""
    check_not_database(path)
    if first_bytes(path, 14).lower() not in {b"", b"<!doctype html"}:
        raise ValueError(
            f"{path} is not overwritten: it is no HTML page, and may hold results. "
            "Move it away, or write to another file."
        )
