"""The parameters of PEST and PEST++: in a control file, or in an external table.

See section 4.9 of the PEST++ manual, and src/libs/pestpp_common/Pest.cpp in its source.
"""

import re
from dataclasses import replace
from pathlib import Path

from spam_explorer.tables.cells import CellRow, CellTable, read_table, split_words
from spam_explorer.tables.table import find_table
from spam_explorer.tables.tools import Tool
from spam_explorer.tables.vocabulary import MAX_BYTES, key_of

_HEADER = "parnme partrans parchglim parval1 parlbnd parubnd pargp scale offset dercom"
_NAME, _TRANSFORM, _GROUP = {"parnme", "name"}, {"partrans", "transform"}, {"pargp", "group"}
_LIMIT = {"parchglim", "changelimit"}
_ONLY_PEST = {"parnme", "partrans", "parlbnd", "parubnd", "pargp", "dercom", *_LIMIT}
_LIMIT_KIND = re.compile(r"relative|factor|absolute\(\d+\)", re.IGNORECASE)
_TIE_BY_GROUP = re.compile(r"""\btie_by_group[\s("']+(true|t|1)\b""", re.IGNORECASE)


def parameter_roles(keys: set[str]) -> dict[str, str | None] | None:
    """Apply the scale and offset. A group shares settings for derivatives, and is passed over."""
    if not keys & _ONLY_PEST:
        return None
    unused = {*_LIMIT, "pargp", "dercom", "partied"}
    unused |= set() if "pargp" in keys or not keys & {"dercom", *_LIMIT} else {"group"}
    return {"scale": "multiplier", "offset": "offset"} | dict.fromkeys(unused)


def parameter_tables(cells: CellTable) -> list[CellTable] | None:
    """Return the parameter data of a control file, and the external tables that it names."""
    section, inline, tables, ties = "", [], [], False
    for row in cells.rows:
        text = (row.text or " ".join(row.cells)).split("#")[0].strip()
        if text.startswith("*"):
            section = key_of(text)
        elif text.startswith("++") or section == "controldatakeyword":
            ties = ties or bool(_TIE_BY_GROUP.search(text))
        elif text and section == "parameterdata":
            words = split_words(re.sub(r"\s(!|//).*", "", text))
            inline.append(
                row._replace(cells=words if words[2:] and words[2][-1:] != "," else row.cells)
            )
        elif text and section == "parameterdataexternal":
            tables.append(_external(cells, row, split_words(text)[0].strip("'")))
    if inline and _LIMIT_KIND.fullmatch(inline[0].cell(2)):
        header = CellRow(inline[0].line - 1, _HEADER.split())
        tables.insert(0, replace(cells, rows=[header, *inline], delimiter="\t"))
    if ties:
        _refuse_ties(tables)
    return tables


def _external(cells: CellTable, row: CellRow, name: str) -> CellTable:
    """Read a table whose path is relative to the control file. Its delimiter shows by itself."""
    path = Path(cells.source).parent / name.replace("\\", "/")
    if not path.is_file():
        raise cells.error(row, f"The parameters are in {name!r}, but there is no file {path}")
    return read_table(path, MAX_BYTES)


def _refuse_ties(tables: list[CellTable]) -> None:
    """PEST++'s tie_by_group ties all adjustable parameters of a group to its first."""
    firsts: dict[str, str] = {}
    for cells in tables:
        table = find_table(cells, lambda row, _: bool({*map(key_of, row.cells)} & _GROUP))
        keys = list(map(key_of, table.header.cells))
        for row in table.rows:
            name, transform, group = (
                next((row.cell(j) for j, key in enumerate(keys) if key in known), "")
                for known in (_NAME, _TRANSFORM, _GROUP)
            )
            is_adjustable = group and transform.casefold() in {"log", "none"}
            if is_adjustable and (first := firsts.setdefault(group.casefold(), name)) != name:
                raise table.error(
                    row,
                    f"{name!r} is tied to {first!r} by tie_by_group, but a study samples each "
                    "separately: remove that option, or let the simulator compute one of them",
                )


TOOL = Tool(parameter_tables=parameter_tables, parameter_roles=parameter_roles)
