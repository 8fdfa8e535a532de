"""The rows of an open study: its parameters, settings, queries and results."""

import hashlib
import json
import math
import sqlite3
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.models.distributions import input_from_entry
from spam_explorer.models.domain import Domain
from spam_explorer.tables.points import PointLayout
from spam_explorer.tables.values import PointResult

IMPORTED = "import"
"""The purpose of a run that the study did not ask for."""


class Query(NamedTuple):
    """One evaluation that a study asked for. It is open until it has a value or a failure.

    `repeat` counts the earlier queries at the same point. `late` marks a value that came after
    the search had asked for other points in its place. A query in round 0 is not being asked for:
    it was imported, withdrawn (see `Transaction.withdraw_after`), or drawn for later.
    """

    id: int
    round: int
    purpose: str
    digest: bytes
    repeat: int
    value: float | None
    digits: int
    failure: str | None
    late: bool

    @property
    def is_open(self) -> bool:
        """Whether the study waits for its result."""
        return self.value is None and self.failure is None and self.round > 0


def digest(point: Floats) -> bytes:
    """Identify a point by its exact coordinates."""
    return hashlib.blake2b(_packed(point), digest_size=16).digest()


class Transaction:
    """Reads and changes of a study file, which take effect together or not at all."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection

    def domain(self) -> Domain:
        """Read the parameters."""
        rows = self._sql.execute("SELECT name, low, high, anchor FROM parameters ORDER BY position")
        names, low, high, anchor = zip(*rows, strict=True)
        if stated := self.get("inputs"):
            return Domain.from_entry(stated | {"names": names, "anchor": anchor})
        return Domain.create(None, np.column_stack([low, high]), names, anchor)

    def put_domain(self, domain: Domain) -> None:
        """Store the parameters of a new study."""
        columns = domain.low.tolist(), domain.high.tolist(), domain.anchor.tolist()
        rows = zip(range(domain.d), domain.names, *columns, strict=True)
        self._sql.executemany("INSERT INTO parameters VALUES (?, ?, ?, ?, ?)", rows)
        if domain.given_inputs or domain.groups:
            entry, discrete = domain.to_entry(), [kind.discrete for kind in domain.inputs]
            stated = {key: entry[key] for key in ("inputs", "groups")}
            self.put("inputs", stated | {"discrete": np.flatnonzero(discrete).tolist()})

    def layout(self) -> PointLayout:
        """Read what it takes to write and recognise points."""
        rows = self._sql.execute("SELECT name FROM parameters ORDER BY position")
        stated = self.get("inputs", {"inputs": [], "discrete": []})
        choices = (pair for pair in enumerate(stated["inputs"]) if pair[1]["kind"] == "choice")
        labels = {j: own for j, entry in choices if (own := input_from_entry(entry).labels)}
        return PointLayout(tuple(name for (name,) in rows), labels, stated["discrete"])

    def get(self, name: str, default: Any = None) -> Any:
        """Read one setting."""
        row = self._sql.execute("SELECT json FROM settings WHERE name = ?", [name]).fetchone()
        return json.loads(row[0]) if row else default

    def put(self, name: str, value: object) -> None:
        """Store one setting."""
        self._sql.execute("REPLACE INTO settings VALUES (?, ?)", [name, json.dumps(value)])

    def queries(self) -> list[Query]:
        """Read the queries in the order asked, less those that are neither asked nor told."""
        rows = self._sql.execute(
            """SELECT * FROM queries WHERE round > 0 OR value IS NOT NULL OR purpose = ?
            OR EXISTS (SELECT * FROM results WHERE results.id = queries.id)
            ORDER BY round, id""",
            [IMPORTED],
        )
        return list(map(Query._make, rows))

    def queries_by_id(self) -> dict[int, Query]:
        """Read every query that was ever asked, as any of them may be told."""
        return {row[0]: Query._make(row) for row in self._sql.execute("SELECT * FROM queries")}

    def count(self, purpose: str) -> int:
        """Count the queries with one purpose, whether or not they are being asked for."""
        rows = self._sql.execute("SELECT count(*) FROM queries WHERE purpose = ?", [purpose])
        return int(rows.fetchone()[0])

    def unasked(self, purpose: str, most: int) -> list[Query]:
        """Read the first queries with one purpose that are neither asked for nor told."""
        rows = self._sql.execute(
            """SELECT * FROM queries WHERE purpose = ? AND round = 0 AND value IS NULL
            AND NOT EXISTS (SELECT * FROM results WHERE results.id = queries.id)
            ORDER BY id LIMIT ?""",
            [purpose, most],
        )
        return list(map(Query._make, rows))

    def has_value(self, query: int) -> bool:
        """Say whether a query has been answered with a number."""
        rows = self._sql.execute("SELECT value FROM queries WHERE id = ?", [query])
        return rows.fetchone()[0] is not None

    def point(self, query: int) -> Floats:
        """Read the coordinates of one query."""
        rows = self._sql.execute("SELECT coordinates FROM points WHERE id = ?", [query])
        return np.frombuffer(rows.fetchone()[0], "<f8")

    def add_round(self, purpose: str, points: Iterable[tuple[Floats, int]]) -> list[int]:
        """Add points, each with the number of its repeat, as the next round. Return their ids."""
        (number,) = self._sql.execute("SELECT ifnull(max(round), 0) + 1 FROM queries").fetchone()
        for point, repeat in points:
            key = digest(point), repeat
            self._sql.execute(  # a withdrawn query that is wanted again keeps its id
                """INSERT INTO queries (round, purpose, digest, repeat) VALUES (?1, ?2, ?3, ?4)
                ON CONFLICT (digest, repeat) DO UPDATE SET round = ?1, purpose = ?2, failure = NULL
                """,
                [number, purpose, *key],
            )
            self._sql.execute(
                "REPLACE INTO points SELECT id, ? FROM queries WHERE digest = ? AND repeat = ?",
                [_packed(point), *key],
            )
        rows = self._sql.execute("SELECT id FROM queries WHERE round = ? ORDER BY id", [number])
        return [query for (query,) in rows]

    def add_unasked(self, purpose: str, point: Floats) -> int:
        """Add a point in round 0, as its next repeat. Return its id."""
        (query,) = self._sql.execute("SELECT ifnull(max(id), 0) + 1 FROM queries").fetchone()
        self._sql.execute(
            """INSERT INTO queries (id, round, purpose, digest, repeat)
            SELECT ?1, 0, ?2, ?3, ifnull(max(repeat) + 1, 0) FROM queries WHERE digest = ?3""",
            [query, purpose, digest(point)],
        )
        self._sql.execute("INSERT INTO points VALUES (?, ?)", [query, _packed(point)])
        return int(query)

    def record(self, query: int, result: PointResult) -> None:
        """Store the main result, unless the query has a value: nothing ever replaces that."""
        changed = self._sql.execute(
            """UPDATE queries SET value = ?1, digits = ?2, failure = ?3,
                late = ?1 IS NOT NULL AND round > 0 AND EXISTS (
                    SELECT * FROM queries AS later
                    WHERE later.round > queries.round AND later.failure IS NULL)
            WHERE id = ?4 AND value IS NULL""",
            [*_stored(result), query],
        )
        rows = self._sql.execute("SELECT round, late FROM queries WHERE id = ?", [query])
        number, late = rows.fetchone()
        if changed.rowcount and result.failure is None and number and not late:
            self.withdraw_after(number)  # any later round has failed throughout

    def record_outputs(self, query: int, results: Mapping[int, PointResult]) -> None:
        """Store a result for each of some columns, except where they have a value."""
        self._sql.executemany(
            """INSERT INTO results VALUES (?1, ?2, ?3, ?4, ?5)
            ON CONFLICT (id, output) DO UPDATE SET value = ?3, digits = ?4, failure = ?5
            WHERE value IS NULL""",
            ([query, column, *_stored(result)] for column, result in results.items()),
        )

    def outputs(self, query: int) -> dict[int, float | None]:
        """Read the value of each column that was told for a query. It is None if that failed."""
        return dict(self._sql.execute("SELECT output, value FROM results WHERE id = ?", [query]))

    def columns_with_values(self) -> list[int]:
        """Read which columns have a value for any query."""
        rows = self._sql.execute("SELECT DISTINCT output FROM results WHERE value IS NOT NULL")
        return [column for (column,) in rows]

    def follow(self, column: int, reason: str) -> None:
        """Make a column the main one. Queries that have only others fail, for the `reason`."""
        self._sql.execute(
            """UPDATE queries SET (value, digits, failure, late) = (
                SELECT max(value), ifnull(max(digits), 0), CASE count(*) WHEN 0 THEN ?2
                    ELSE max(failure) END, 0
                FROM results WHERE results.id = queries.id AND output = ?1)
            WHERE id IN (SELECT id FROM results)""",
            [column, reason],
        )

    def value_counts(self, columns: Iterable[int]) -> dict[float, int]:
        """Count the different points at which each value of some columns came back."""
        rows = self._sql.execute(
            """SELECT results.value, count(DISTINCT digest) FROM results JOIN queries USING (id)
            WHERE results.value IS NOT NULL AND output IN (SELECT value FROM json_each(?))
            GROUP BY results.value""",
            [json.dumps(list(columns))],
        )
        return dict(rows)

    def fail_value(self, value: float, tolerance: float, reason: str) -> int:
        """Turn a value into a failure wherever it is stored. Return how many queries changed."""
        change = "SET value = NULL, failure = ?3 WHERE abs(value - ?1) <= ?2"
        self._sql.execute(f"UPDATE results {change}", [value, tolerance, reason])
        return self._sql.execute(f"UPDATE queries {change}", [value, tolerance, reason]).rowcount

    def restore_value(self, value: float, reason: str, main: int) -> int:
        """Undo `fail_value`. A query whose results all failed has no rows of them yet."""
        self._sql.execute(
            """INSERT OR IGNORE INTO results
            SELECT id, ?, NULL, digits, failure FROM queries WHERE failure = ?""",
            [main, reason],
        )
        change = "SET value = ?, failure = NULL WHERE failure = ?"
        self._sql.execute(f"UPDATE results {change}", [value, reason])
        return self._sql.execute(f"UPDATE queries {change}", [value, reason]).rowcount

    def withdraw(self, queries: Iterable[int]) -> None:
        """Stop asking for some queries. A result can still be told."""
        self._sql.executemany("UPDATE queries SET round = 0 WHERE id = ?", ([q] for q in queries))

    def withdraw_after(self, last_round: int) -> None:
        """Take back the later rounds, which hold no value and only stood in for failed points.

        Their queries move to round 0, where they no longer count. A result can still be told.
        """
        self._sql.execute(
            "UPDATE queries SET round = 0 WHERE round > ? AND purpose IN ('search', 'fit')",
            [last_round],
        )

    def clear_late(self, queries: Iterable[int]) -> None:
        """Let the search see late values from now on."""
        self._sql.executemany("UPDATE queries SET late = 0 WHERE id = ?", ([q] for q in queries))


def _packed(point: Floats) -> bytes:
    return np.asarray(point + 0.0, "<f8").tobytes()  # adding 0 turns -0 into 0


def _stored(result: PointResult) -> tuple[float | None, int, str | None]:
    return None if math.isnan(result.value) else result.value, result.digits, result.failure
