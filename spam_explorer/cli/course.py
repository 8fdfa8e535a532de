"""The commands for a lecturer: checking a lesson, and writing the course as plain files."""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import click

from spam_explorer.app.limits import Limits
from spam_explorer.cli.command import WithExample

LESSON_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def _announcing_compilation() -> AbstractContextManager[None]:
    from tqdm import tqdm

    from spam_explorer.solvers.compiled import on_first_compilation

    notice = "Compiling the solvers. This is needed only once, and can take a minute."
    return on_first_compilation(lambda: tqdm.write(notice, sys.stderr))  # clear of a progress bar


def report_faults(paths: Sequence[Path], limits: Limits, *, before_use: bool = False) -> int:
    """Print the faults of lessons, and count them.

    With `before_use`, an error is raised, and warnings go to the standard error stream.
    """
    if not paths:
        return 0
    from spam_explorer.app.admission import admit
    from spam_explorer.lessons.check import check_lesson

    count = 0
    for path in paths:
        with _announcing_compilation():
            findings = check_lesson(path, partial(admit, limits=limits))
        for line, text, kind in findings:
            if before_use and kind == "error":
                raise ValueError(f"{path}, line {line}: {text}")
            click.echo(f"{path}, line {line}: {kind}: {text}", err=before_use)
            count += 1
    return count


@click.command("check-lesson", cls=WithExample)
@click.argument("files", nargs=-1, required=True, type=LESSON_FILE, metavar="FILE...")
@click.option(
    "--max-d",
    type=click.IntRange(min=1),
    default=Limits.d,
    show_default=True,
    metavar="N",
    help="The most variables that your server allows.",
)
def check_lesson_command(files: tuple[Path, ...], max_d: int) -> None:
    """Try a lesson of your own, and report its faults by line.

    The lesson is run before and after its change. A file with an error does not open; one with
    warnings opens, but would mislead or stall. The exit code is 1 after either.

    Example:
      spam-explorer check-lesson two-pairs.txt
    """
    faults = 0
    for path in files:
        faults += (count := report_faults([path], Limits(d=max_d)))
        if not count:
            click.echo(f"{path}: no fault found.")
    if faults:
        raise SystemExit(1)


@click.command(cls=WithExample)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--lesson",
    "paths",
    multiple=True,
    type=LESSON_FILE,
    metavar="FILE",
    help="Add a lesson of your own to the course. Repeatable.",
)
@click.option(
    "--explorer-url",
    default="",
    metavar="URL",
    help='Where "Open the explorer" leads: a server of yours, or Binder.',
)
def site(folder: Path, paths: tuple[Path, ...], explorer_url: str) -> None:
    """Write the course as plain files, which need no server.

    FOLDER must be new, empty, or hold a site that this command wrote. Open its index.html, or copy
    it to any web host. handout.html and answers.html are for printing.

    Example:
      spam-explorer site course --lesson two-pairs.txt --explorer-url https://spam.example.edu/
    """
    from spam_explorer.lessons.catalogue import BUILT_IN, own_lessons
    from spam_explorer.static_site.site import write_site

    report_faults(paths, Limits(), before_use=True)
    lessons = BUILT_IN | own_lessons(paths)
    with _announcing_compilation():
        size = write_site(folder, lessons, explorer_url)
    click.echo(f"Wrote {len(lessons)} lessons ({size / 1e6:.1f} MB). Open {folder / 'index.html'}")
