"""A study on disk: one SQLite file.

No other module knows SQL. The file uses the rollback journal, not a write-ahead log, so that at
rest the one file is the whole study, and so that it works on the network file systems of clusters.

The file has the `application_id` 0x5350414D, and its format version in `user_version`. Version 2
lacks the column `state` and the table `history`, and version 1 also the table `results`. The first
change adds them, in its transaction.

- parameters: `position` from 0, `name`, `low`, `high` and `anchor`.
- points: `id`, and `coordinates` as little-endian 64-bit floats. A category is its position.
- queries: `id`; `round`, or 0 for none; `purpose` (search, fit, analysis or import); `digest`, the
  16-byte BLAKE2b hash of the coordinates; `repeat`, the number of earlier queries at that point;
  `state`; `late`, for a value that came after the search had asked for other points instead; and a
  copy of the `value`, `digits` and `failure` of the first studied output.
- results: `id`, `output` (a position in the setting "outputs"), `value`, its significant `digits`
  and `failure`.
- history: the withdrawn rows of results, each with the number of its point's `withdrawal`.
- settings: `name` and `json`. The names are "settings"; "inputs", unless all are plain ranges;
  "outputs"; "studied"; "failure_values"; "design", as pairs of a version and its number of points;
  "shared_files"; the ids last "asked"; "told_again"; the "conclusion" of the search; "fit"; and a
  "column ..." for each file that was told without ids.

On a file system without locks, every command stops and changes nothing. Where locks hold on one
machine only, `start` and `run` warn.
"""

import hashlib
import json
import math
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.files.lock import check_locks, warn_of_local_locks
from spam_explorer.files.versions import check_version
from spam_explorer.files.writing import draft_beside
from spam_explorer.models.distributions import input_from_entry
from spam_explorer.models.domain import Domain
from spam_explorer.study.states import Event, Query, State, transition
from spam_explorer.tables.points import PointLayout
from spam_explorer.tables.values import PointResult

VERSION = 3
_APPLICATION_ID = int.from_bytes(b"SPAM")
_BUSY_SECONDS = 300  # how long to wait for another process, such as one that tells a large file

_STATES = {state.value: state for state in State}  # much quicker than calling State

_RESULTS = """results (
    id INTEGER NOT NULL REFERENCES queries, output INTEGER NOT NULL,
    value REAL, digits INTEGER NOT NULL, failure TEXT, PRIMARY KEY (id, output)) WITHOUT ROWID"""
_HISTORY = """history (
    id INTEGER NOT NULL REFERENCES queries, withdrawal INTEGER NOT NULL, output INTEGER NOT NULL,
    value REAL, digits INTEGER NOT NULL, failure TEXT,
    PRIMARY KEY (id, withdrawal, output)) WITHOUT ROWID"""
_STATE = "state TEXT NOT NULL DEFAULT 'withdrawn'"
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE settings (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE parameters (
    position INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,
    low REAL NOT NULL, high REAL NOT NULL, anchor REAL NOT NULL);
CREATE TABLE queries (
    id INTEGER PRIMARY KEY, round INTEGER NOT NULL, purpose TEXT NOT NULL,
    digest BLOB NOT NULL, repeat INTEGER NOT NULL,
    value REAL, digits INTEGER NOT NULL DEFAULT 0, failure TEXT, late INTEGER NOT NULL DEFAULT 0,
    {_STATE}, UNIQUE (digest, repeat));
CREATE INDEX by_round ON queries (round);
CREATE TABLE points (id INTEGER PRIMARY KEY REFERENCES queries, coordinates BLOB NOT NULL);
CREATE TABLE {_RESULTS};
CREATE TABLE {_HISTORY};
"""

# What earlier versions left implicit.
_RESULTS_OF_VERSION_1 = """
SELECT id, 0 AS output, value, digits, failure FROM main.queries WHERE value IS NOT NULL"""
_STATE_OF_VERSION_2 = """CASE
    WHEN value IS NOT NULL THEN 'done'
    WHEN failure IS NULL THEN CASE WHEN round > 0 THEN 'waiting' ELSE 'withdrawn' END
    WHEN round > 0 OR purpose = 'import' OR id IN (SELECT id FROM results) THEN 'failed'
    ELSE 'withdrawn' END"""


class Storage:
    """An open study. Its reads and changes take effect together or not at all."""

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
        if domain.given_inputs or domain.groups or domain.copula:
            entry, discrete = domain.to_entry(), [kind.discrete for kind in domain.inputs]
            stated = {key: entry[key] for key in entry.keys() - {"names", "anchor"}}
            self.put("inputs", stated | {"discrete": np.flatnonzero(discrete).tolist()})

    def layout(self) -> PointLayout:
        """Read what it takes to write and recognise points."""
        rows = self._sql.execute("SELECT name FROM parameters ORDER BY position")
        stated = self.get("inputs", {"inputs": [], "discrete": []})
        choices = (pair for pair in enumerate(stated["inputs"]) if pair[1]["kind"] == "choice")
        labels = {j: found for j, entry in choices if (found := input_from_entry(entry).labels)}
        return PointLayout(tuple(name for (name,) in rows), labels, stated["discrete"])

    def get(self, name: str, default: Any = None) -> Any:
        """Read one setting."""
        row = self._sql.execute("SELECT json FROM settings WHERE name = ?", [name]).fetchone()
        return json.loads(row[0]) if row else default

    def put(self, name: str, value: object) -> None:
        """Store one setting."""
        self._sql.execute("REPLACE INTO settings VALUES (?, ?)", [name, json.dumps(value)])

    def queries(self, *, after_round: int = -1) -> list[Query]:
        """Read the queries that count, in the order asked. Withdrawn ones are left out."""
        return self._select("round > ? AND state != 'withdrawn' ORDER BY round, id", after_round)

    def queries_by_id(self) -> dict[int, Query]:
        """Read every query, also the withdrawn ones, as any of them may be told."""
        return {query.id: query for query in self._select("1 ORDER BY id")}

    def ids(self) -> range:
        """Return every id. They count from 1, and none is ever removed."""
        return range(1, self._sql.execute("SELECT count(*) FROM queries").fetchone()[0] + 1)

    def waiting(self) -> list[int]:
        """Read the ids that wait for a result, in the order asked."""
        rows = self._sql.execute(
            "SELECT id FROM queries WHERE state = 'waiting' ORDER BY round, id"
        )
        return [number for (number,) in rows]

    def query(self, number: int) -> Query:
        """Read the query with an id."""
        return self._select("id = ?", number)[0]

    def point(self, number: int) -> Floats:
        """Read the coordinates of one query."""
        rows = self._sql.execute("SELECT coordinates FROM points WHERE id = ?", [number])
        return np.frombuffer(rows.fetchone()[0], "<f8")

    def add(self, purpose: str, point: Floats, repeat: int | None = None) -> Query:
        """Return one repeat of a point, by default the next, and store it if it is new."""
        key = digest(point)
        if repeat is None:
            (repeat,) = self._sql.execute(
                "SELECT ifnull(max(repeat) + 1, 0) FROM queries WHERE digest = ?", [key]
            ).fetchone()
        elif known := self._select("digest = ? AND repeat = ?", key, repeat):
            return known[0]
        number = self._sql.execute(
            "INSERT INTO queries (round, purpose, digest, repeat) VALUES (0, ?, ?, ?)",
            [purpose, key, repeat],
        ).lastrowid
        assert number is not None
        self._sql.execute("INSERT INTO points VALUES (?, ?)", [number, _packed(point)])
        return Query(number, 0, purpose, key, repeat, None, 0, None, False, State.WITHDRAWN)

    def apply(
        self, query: Query, event: Event, result: PointResult | None = None, **fields: Any
    ) -> None:
        """Change a query, as it is stored now, by `transition`, and with it any other `fields`."""
        new = transition(query, event, result, **fields)
        self._sql.execute(
            """UPDATE queries SET round = ?, purpose = ?, value = ?, digits = ?, failure = ?,
            late = ?, state = ? WHERE id = ?""",
            [
                new.round,
                new.purpose,
                new.value,
                new.digits,
                new.failure,
                new.late,
                new.state,
                new.id,
            ],
        )

    def results(self, number: int) -> dict[int, PointResult]:
        """Read the result in each column that was told. A run that gave no value has none."""
        rows = self._sql.execute("SELECT * FROM results WHERE id = ?", [number])
        return {column: _result(*stored) for _, column, *stored in rows}

    def values(self, number: int) -> dict[int, float | None]:
        """Read only the values of `results`, which is quicker. A failure is None."""
        return dict(self._sql.execute("SELECT output, value FROM results WHERE id = ?", [number]))

    def put_results(self, number: int, results: Mapping[int, PointResult]) -> None:
        """Store a result for each of some columns."""
        rows = ([number, column, *_stored(result)] for column, result in results.items())
        self._sql.executemany("REPLACE INTO results VALUES (?, ?, ?, ?, ?)", rows)

    def move_to_history(self, number: int) -> None:
        """Move all results of a query to the history of withdrawn results."""
        self._sql.execute(
            """INSERT INTO history SELECT id, ?2, output, value, digits, failure
            FROM results WHERE id = ?1""",
            [number, len(self.history(number)) + 1],
        )
        self._sql.execute("DELETE FROM results WHERE id = ?", [number])

    def history(self, number: int) -> list[dict[int, PointResult]]:
        """Read the results that were withdrawn from a query, the earliest first."""
        found: dict[int, dict[int, PointResult]] = {}
        rows = self._sql.execute("SELECT * FROM history WHERE id = ? ORDER BY 2, 3", [number])
        for _, withdrawal, column, *stored in rows:
            found.setdefault(withdrawal, {})[column] = _result(*stored)
        return list(found.values())

    def ids_with_history(self) -> set[int]:
        """Read the ids from which results were ever withdrawn."""
        return {number for (number,) in self._sql.execute("SELECT DISTINCT id FROM history")}

    def columns_with_values(self) -> list[int]:
        """Read which columns have a value for any query."""
        rows = self._sql.execute("SELECT DISTINCT output FROM results WHERE value IS NOT NULL")
        return [column for (column,) in rows]

    def value_counts(self, columns: Iterable[int]) -> dict[float, int]:
        """Count the different points at which each value of some columns came back."""
        rows = self._sql.execute(
            """SELECT results.value, count(DISTINCT digest) FROM results JOIN queries USING (id)
            WHERE results.value IS NOT NULL AND output IN (SELECT value FROM json_each(?))
            GROUP BY results.value""",
            [json.dumps(list(columns))],
        )
        return dict(rows)

    def _select(self, condition: str, *values: object) -> list[Query]:
        rows = self._sql.execute(f"SELECT * FROM queries WHERE {condition}", values)
        return [Query._make((*row[:-1], _STATES[row[-1]])) for row in rows]


def digest(point: Floats) -> bytes:
    """Identify a point by its exact coordinates."""
    return hashlib.blake2b(_packed(point), digest_size=16).digest()


@contextmanager
def creating(path: Path, domain: Domain) -> Iterator[Storage]:
    """Write a new study, which appears whole or not at all, and never over another file."""
    taken = ValueError(f"{path} already exists: go on with it, or choose another name.")
    if os.path.lexists(path):
        raise taken
    # SQLite would play the journal of a deleted study back into the new one.
    if (journal := Path(f"{path}-journal")).exists():
        raise ValueError(f"{journal} is left from an earlier study: move it away first.")
    check_locks(path)
    warn_of_local_locks(path)
    with draft_beside(path) as draft:
        with _explained(path), closing(sqlite3.connect(draft, isolation_level=None)) as sql:
            sql.executescript(_SCHEMA)
            storage = Storage(sql)
            storage.put_domain(domain)
            yield storage
            sql.execute("COMMIT")
        try:
            os.link(draft, path)  # unlike a rename, this fails if the name is taken
        except FileExistsError:
            raise taken from None
        except OSError:  # a file system without links
            path.touch(exist_ok=False)
            draft.replace(path)


def sqlite_uri(path: PurePath) -> str:
    """Write the URI that opens an absolute path, and never creates a file there.

    SQLite refuses a host name in a URI (https://www.sqlite.org/uri.html), so the server of a
    Windows network path goes into the path: file:////server/share/pump.study.
    """
    slashed = "/" + path.as_posix() if path.drive.endswith(":") else path.as_posix()
    return f"file://{quote(os.fsencode(slashed), safe='/:')}?mode=rw"


@contextmanager
def transaction(path: Path, *, write: bool = False) -> Iterator[Storage]:
    """Open a study. Writers take turns, and their changes are on disk when the block ends."""
    if not path.is_file():
        raise ValueError(f"There is no study {path}: check the name, or start one.")
    check_locks(path)
    uri = sqlite_uri(path.absolute())
    with (
        _explained(path),
        closing(sqlite3.connect(uri, timeout=_BUSY_SECONDS, isolation_level=None, uri=True)) as sql,
    ):
        if sql.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise _no_study(path)
        sql.execute("PRAGMA synchronous = FULL")
        sql.execute("PRAGMA temp_store = MEMORY")
        sql.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        (version,) = sql.execute("PRAGMA user_version").fetchone()
        check_version(str(path), version, VERSION)
        if version < VERSION:
            (_migrate if write else _view_as_current)(sql, version)
        yield Storage(sql)
        sql.execute("COMMIT")


def _migrate(sql: sqlite3.Connection, version: int) -> None:
    """Bring a file up to date. This is part of the writer's transaction, so it is atomic."""
    if version == 1:
        sql.execute(f"CREATE TABLE {_RESULTS}")
        sql.execute(f"INSERT INTO results {_RESULTS_OF_VERSION_1}")
    sql.execute(f"CREATE TABLE {_HISTORY}")
    sql.execute(f"ALTER TABLE queries ADD COLUMN {_STATE}")
    sql.execute(f"UPDATE queries SET state = {_STATE_OF_VERSION_2}")
    sql.execute(f"PRAGMA user_version = {VERSION}")


def _view_as_current(sql: sqlite3.Connection, version: int) -> None:
    """Let a reader see an earlier version in the present layout, without writing to the file."""
    if version == 1:
        sql.execute(f"CREATE TEMP VIEW results AS {_RESULTS_OF_VERSION_1}")
    sql.execute(f"CREATE TEMP TABLE {_HISTORY}")
    sql.execute(
        f"CREATE TEMP VIEW queries AS SELECT *, {_STATE_OF_VERSION_2} AS state FROM main.queries"
    )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            raise _no_study(path) from None
        if code in {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR}:
            raise ValueError(f"{path} is damaged ({error}): go back to a copy of it.") from None
        remedy = "wait" if code == sqlite3.SQLITE_BUSY else "check free space and permissions"
        raise OSError(
            f"{path} cannot be used ({error}). What it held is safe: {remedy}, then try again."
        ) from None


def _no_study(path: Path) -> ValueError:
    return ValueError(f"{path} is not a study: give the file that `start` made.")


def _packed(point: Floats) -> bytes:
    return np.asarray(point + 0.0, "<f8").tobytes()  # adding 0 turns -0 into 0


def _stored(result: PointResult) -> tuple[float | None, int, str | None]:
    return None if math.isnan(result.value) else result.value, result.digits, result.failure


def _result(value: float | None, digits: int, failure: str | None) -> PointResult:
    return PointResult(math.nan if value is None else value, digits, failure)
