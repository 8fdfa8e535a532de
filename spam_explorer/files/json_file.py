"""What the JSON formats share: a name, a version, and the forms in which people keep them."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from spam_explorer import checks
from spam_explorer.files.text import FilePath, read_text
from spam_explorer.files.versions import check_version

T = TypeVar("T")
_Tidy = Callable[[list[tuple[str, Any]]], dict[str, Any]]


@dataclass(frozen=True)
class JsonFormat:
    """One JSON object, whose "format" is "spam-explorer" and the `kind`, such as "surrogate"."""

    kind: str
    version: int
    max_bytes: int

    @property
    def name(self) -> str:
        """The value of "format"."""
        return f"spam-explorer {self.kind}"

    def write(self, entries: Mapping[str, object], version: int | None = None) -> str:
        """Write the name, the version (by default the latest) and the entries, one to a line."""
        whole = {"format": self.name, "version": version or self.version, **entries}
        lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in whole.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def load(self, path: FilePath, from_json: Callable[[str], T]) -> T:
        """Read a file with `from_json`, and name it in any error."""
        text = read_text(path, self.max_bytes)
        try:
            return from_json(text)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def parse(self, text: str, tidy: _Tidy = dict) -> dict[str, Any]:
        """Check the name and the version, and return the other entries.

        `tidy` builds each object from its pairs.
        """
        entries = parse_object(text, self.kind, tidy)
        if "format" not in entries:
            raise _wrong_kind(self.kind, f'it lacks "format": "{self.name}"')
        if (name := entries.pop("format")) != self.name:
            raise _wrong_kind(self.kind, f'its "format" is {checks.shown(name)}, not {self.name!r}')
        check_version(f"This {self.kind}", entries.pop("version", None), self.version)
        return entries


def parse_object(text: str, kind: str, tidy: _Tidy = dict) -> dict[str, Any]:
    """Read one object, which may follow a title or stand in a Markdown fence."""
    start = re.search(r"^[^\S\n]*\{", text, re.MULTILINE)
    if start is None:
        raise _wrong_kind(kind, "it holds no JSON object")
    title = "\n" * text.count("\n", 0, start.start())  # so that line numbers stay as they are
    body = title + text[start.start() :].rstrip().removesuffix("```")
    try:
        entries: dict[str, Any] = json.loads(body, object_pairs_hook=tidy, parse_float=number)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"This {kind} is not valid JSON at line {error.lineno}, column "
            f"{error.colno}: {_remedy(error)}."
        ) from None
    except RecursionError:
        raise _wrong_kind(kind, "it is nested too deeply") from None
    return entries


def _wrong_kind(kind: str, reason: str) -> ValueError:
    article = "an" if kind[0] in "aeiou" else "a"
    return ValueError(f"This is not {article} {kind}: {reason}.")


def number(text: str) -> float:
    """Read 100.0 as 100, which other programs may have made of a whole number."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _remedy(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not rest or error.msg.startswith("Unterminated"):
        return "it is cut short, so restore its end"
    # Python points at such a comma since 3.13, and at the bracket before that.
    if re.match(r",\s*[]}]", before[-1:] + rest) or re.match(r",\s*[]}]", rest):
        return "remove the comma after the last entry"
    return (
        f"{checks.shown(rest.splitlines()[0][:20])} cannot stand there. Separate entries with "
        "commas, put text in double quotes, and write numbers in digits with a decimal point"
    )
