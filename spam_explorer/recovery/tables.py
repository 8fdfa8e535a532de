"""How plans and results print: aligned text in a terminal, HTML in a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Table:
    """A title, rows under a header, and sentences that follow them."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()

    def _cells(self) -> list[list[str]]:
        return [
            [f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row]
            for row in (self.header, *self.rows)
        ]

    def text(self) -> str:
        """Lay the table out for a terminal."""
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([self.title, *lines, *self.notes])

    def html(self) -> str:
        """Lay the table out for a page."""
        rows = [
            "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
            for tag, row in zip(["th"] + ["td"] * len(self.rows), self._cells(), strict=True)
        ]
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<p><b>{escape(self.title)}</b></p><table>{body}</table>{notes}"


class Printable:
    """Gives a class both forms of its `_table`."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def counted(count: int, noun: str) -> str:
    """Write "1 term" or "2 terms"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(labels: Sequence[str], most: int = 8) -> str:
    """Join labels with commas, cut after `most`."""
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(labels[:most]) + more
