"""The `spam-explorer` command."""

import click

from spam_explorer.cli import study, sweep


@click.group()
def main() -> None:
    """Find the sparse additive structure of a function, and watch it happen."""


for command in (*study.COMMANDS, *sweep.COMMANDS):
    main.add_command(command)
