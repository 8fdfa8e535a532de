"""Commands and input files in which {NAME} stands for a value. Both stay plain text."""

import os
import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from itertools import pairwise
from pathlib import PurePath

from spam_explorer import checks

_FIELD = re.compile(r"(?<!\$){([^{}\n]+)}")  # ${name} belongs to a shell script
_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}
_SHELLS = {"sh", "ash", "bash", "dash", "zsh", "ksh", "csh", "tcsh", "fish"}
_WINDOWS_SHELLS = {"cmd", "powershell", "pwsh"}  # they read all the rest of the line
# The options by which other programs hand a script to a shell, or split it into words.
_SHELL_OPTIONS = {
    **dict.fromkeys(_WINDOWS_SHELLS, "(?i)/[ck]|-c|-command"),
    **dict.fromkeys(("su", "runuser", "flock", "script"), "-[a-z]*c|--command"),
    "sbatch": "--wrap",
    "env": "-S|--split-string",
}
_INTERPRETER = re.compile(r"python[\d.]*|perl|ruby|node|rscript|r|julia|octave|matlab")
_INTERPRETER_FLAGS = {"-c", "-e", "-r", "--eval", "-batch"}
_ENDS_A_STRING = re.compile(r"""[;&|$`'"\\<>(){}\n]""")  # or starts a command within one


def fill(text: str, fields: Mapping[str, str]) -> str:
    """Replace the placeholders in one pass, so that no value is read as one."""
    return _FIELD.sub(lambda match: fields.get(match[1], match[0]), text)


def used(text: str, known: Collection[str], what: str) -> set[str]:
    """Return the placeholders in a text. Other braces may be the program's: refuse near misses."""
    found = set(_FIELD.findall(text))
    spellings = {name.lower(): name for name in known if name != "id"}
    for field in sorted(found.difference(known)):
        for meant in get_close_matches(field.lower(), spellings, 1, cutoff=0.85):
            raise ValueError(
                f"{what} holds {{{field}}}, which stands for nothing: write {{{spellings[meant]}}}."
            )
    return found.intersection(known)


def split_command(command: object) -> tuple[str, ...]:
    """Split a command line into words as a shell would, but expand and redirect nothing."""
    words = command
    if isinstance(command, str):
        lexer = shlex.shlex(command, posix=True)
        lexer.whitespace_split, lexer.commenters = True, ""
        if os.name == "nt":
            lexer.escape = ""  # a backslash separates folders
        try:
            words = list(lexer)
        except ValueError as error:
            raise ValueError(f"command is {checks.shown(command)}: {error}.") from None
        for word in _SHELL_WORDS.intersection(words).intersection(command.split()):
            raise ValueError(
                f"command holds {word!r}, but no shell reads it: put those steps in a script, "
                "or name files with {points} and {values}."
            )
    if not isinstance(words, list | tuple) or not words:
        raise ValueError(f"command is {checks.shown(command)}: give a program and its arguments.")
    return tuple(map(str, words))


def check_command(words: tuple[str, ...], categories: Mapping[str, Iterable[object]]) -> None:
    """Refuse to put a category into a word of a command that a program would run as code.

    Such a program may stand anywhere, as behind env, nice, timeout or srun.
    """
    for place, word in enumerate(words):
        program, arguments = PurePath(word).name.lower().removesuffix(".exe"), words[place + 1 :]
        for script in _shell_scripts(program, arguments):
            for name, label in _labels_in(script, categories):
                if shlex.quote(label) != label:
                    raise ValueError(
                        f"{word} would read the category {label!r} as code: pass {{{name}}} as an "
                        f"argument after the script, as in sh -c 'prog \"$1\"' sh {{{name}}}, or "
                        "read it from the standard input."
                    )
        if _INTERPRETER.fullmatch(program):
            for flag, code in pairwise(arguments):
                if flag in _INTERPRETER_FLAGS:
                    check_code(word, code, categories)
                if not flag.startswith("-"):  # a script's file, to which the rest belongs
                    break


def check_code(what: str, code: str, categories: Mapping[str, Iterable[object]]) -> None:
    """Refuse to put a category into source code, if it could break out of a quoted string."""
    for name, label in _labels_in(code, categories):
        if _ENDS_A_STRING.search(label):
            raise ValueError(
                f"{what} would read the category {label!r} as code: pass {{{name}}} as an argument "
                "of the command, or in an input file."
            )


def _shell_scripts(program: str, arguments: tuple[str, ...]) -> tuple[str, ...]:
    """Return the arguments of a program that a shell would read."""
    # ssh joins them into a line for the other machine's shell, and Windows does so for cmd.
    if program == "ssh" or program.endswith((".bat", ".cmd")):
        return arguments
    if program not in _SHELLS | _SHELL_OPTIONS.keys():
        return ()
    for place, word in enumerate(arguments):
        flag, _, attached = word.partition("=")
        if re.fullmatch(_SHELL_OPTIONS.get(program, "-[a-zA-Z]*c[a-zA-Z]*|--command"), flag):
            rest = tuple(w for w in (attached, *arguments[place + 1 :]) if w and w[0] != "-")
            return rest if program in _WINDOWS_SHELLS else rest[:1]
    return ()


def _labels_in(text: str, categories: Mapping[str, Iterable[object]]) -> list[tuple[str, str]]:
    """List each placeholder of a text with each category that it may stand for."""
    return [
        (name, str(label)) for name in _FIELD.findall(text) for label in categories.get(name, ())
    ]
