"""The `spam-explorer` command. Commands import what they need when they run, to start quickly."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from spam_explorer import __version__, checks
from spam_explorer.app.limits import Limits
from spam_explorer.cli import analyze, course, sweep
from spam_explorer.cli.command import Option, WithExample
from spam_explorer.server import notebooks
from spam_explorer.server.hosting import DASHBOARD_PORT, LAB_PORT, Hosting

_COUNT = click.IntRange(min=1)
_POSITIVE = click.FloatRange(0, 1e6, min_open=True)


class _Group(click.Group):
    """Reports bad input and failed file or network access in one line, with exit code 1.

    The commands of a study are loaded only when no other command has the name, or all are listed.
    """

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands:
            self._add_study_commands()
        return super().get_command(ctx, cmd_name)

    def list_commands(self, ctx: click.Context) -> list[str]:
        self._add_study_commands()
        return super().list_commands(ctx)

    def _add_study_commands(self) -> None:
        from spam_explorer.cli.study import COMMANDS

        for command in COMMANDS:
            self.add_command(command)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # as in `| head`, which click ends quietly
            raise
        except (ValueError, OSError) as error:
            message = str(error)
            if isinstance(error, OSError) and error.filename and error.strerror:
                message = f"{error.filename}: {error.strerror}."
            raise click.ClickException(" ".join(message.splitlines())) from error


def _setting(flag: str, kind: Any, default: object, metavar: str, text: str) -> Option:
    return click.option(
        flag, type=kind, default=default, show_default=True, metavar=metavar, help=text
    )


_host = _setting("--host", str, Hosting.host, "ADDRESS", "Listen here; 0.0.0.0 lets others in.")
_no_browser = click.option("--no-browser", is_flag=True, help="Do not open a browser.")


def _port(first: int) -> Option:
    text = f"Listen on this port; 0 takes any.  [default: the first free one from {first}]"
    return click.option("--port", type=click.IntRange(0, 65535), metavar="PORT", help=text)


@click.group(
    cls=_Group,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@_host
@_port(DASHBOARD_PORT)
@_no_browser
@_setting("--base-url", str, Hosting.base_url, "PATH", "The page's path behind a reverse proxy.")
@click.option(
    "--embed-in",
    multiple=True,
    metavar="ORIGIN",
    help="Let pages of this site, such as https://courses.example.edu, embed ours. Repeatable.",
)
@click.option(
    "--lesson",
    multiple=True,
    type=course.LESSON_FILE,
    metavar="FILE",
    help="Add a lesson of your own to the course. Repeatable.",
)
@click.option(
    "--max-kernels",
    type=_COUNT,
    metavar="N",
    help="Pages that may be open at once.  [default: as many as fit in memory]",
)
@_setting("--preheat", click.IntRange(min=0), Hosting.preheat, "N", "Spare kernels kept ready.")
@_setting("--idle-minutes", _POSITIVE, Hosting.idle_minutes, "X", "End pages left alone so long.")
@_setting("--max-d", _COUNT, Limits.d, "N", "The most variables in a model.")
@_setting("--max-queries", _COUNT, Limits.queries, "N", "The most queries in a run.")
@_setting("--max-megabytes", _COUNT, Limits.megabytes, "MB", "The most memory for a run.")
@_setting("--max-upload", _POSITIVE, Limits.upload, "MB", "The largest file to upload.")
@click.version_option(__version__, prog_name="spam-explorer")
@click.pass_context
def main(context: click.Context, /, **given: Any) -> None:
    """Find the sparse additive structure of a function, and watch it happen.

    With no command, serve the explorer and open it in a browser.

    \b
    Examples:
      spam-explorer
      spam-explorer --host 0.0.0.0 --port 8866 --no-browser --max-kernels 30
    """  # noqa: D301
    if context.invoked_subcommand:
        _refuse_serving_flags(context)
        return
    from spam_explorer.server.launcher import serve

    checks.positive("--max-upload", given["max_upload"])  # Click's range lets NaN through
    limits = Limits(
        d=given["max_d"],
        queries=given["max_queries"],
        megabytes=given["max_megabytes"],
        upload=given["max_upload"],
    )
    hosting = Hosting(
        host=given["host"],
        port=given["port"],
        base_url=given["base_url"],
        kernels=given["max_kernels"],
        preheat=given["preheat"],
        idle_minutes=given["idle_minutes"],
        embed_in=given["embed_in"],
    )
    course.report_faults(given["lesson"], limits, before_use=True)
    serve(hosting, limits, lessons=given["lesson"], open_browser=not given["no_browser"])


def _refuse_serving_flags(context: click.Context) -> None:
    for name in context.params:
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(
                f"--{name.replace('_', '-')} before a command has no effect: put the options "
                f"of {context.invoked_subcommand} after its name."
            )


@main.command(cls=WithExample)
@click.argument(
    "folder", type=click.Path(file_okay=False, path_type=Path), default="spam-explorer-notebooks"
)
@_host
@_port(LAB_PORT)
@_no_browser
@click.option("--copy-only", is_flag=True, help="Copy the notebooks, and start nothing.")
def lab(folder: Path, host: str, port: int | None, no_browser: bool, copy_only: bool) -> None:
    """Open the notebooks in JupyterLab.

    They are copied to FOLDER (default: spam-explorer-notebooks). A notebook that is already there
    is left as it is, so your edits stay; delete it to get the original back.

    Example:
      spam-explorer lab my-course --port 8890
    """
    notebooks.copy_missing(folder)
    click.echo(f"The notebooks are in {folder}")
    if not copy_only:
        from spam_explorer.server.lab import open_lab

        open_lab(folder, Hosting(host=host, port=port), open_browser=not no_browser)


main.add_command(analyze.analyze)
main.add_command(course.check_lesson_command)
main.add_command(course.site)
main.add_command(sweep.sweep_command)
