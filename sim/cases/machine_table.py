"""A plain table of machines, a row a generator."""

import math
import re
from pathlib import Path

from profiles.reading.table import Table
from rhc.errors import GridError
from rhc.grid.readers.records import COMMITMENT_KEYS, MachineRecord
from rhc.grid.readers.wording import keyword, located, note
from rhc.text import did_you_mean, encoding_hint, quote
from sim.cases.headings import (
    HOURS,
    INERTIA_SECONDS,
    MW_A_MINUTE,
    Heading,
    Quantity,
    find_columns,
    heading_key,
    refuse_lookalikes,
)
from sim.cases.rows import read_grid_table, read_numbers

# A table may well have both an id and a name: the earlier one here is the generator's id.
_IDS = ("generator", "generatorid", "gen", "genid", "genuid", "id", "unit", "name")
_SHARE = {"": 1, "pu": 1, "%": 0.01, "pct": 0.01, "percent": 0.01}
_PER_UNIT = {"": 1, "pu": 1}
_SECONDS = dict.fromkeys(("", "s", "sec", "seconds"), 1)
_ELECTRICAL = {
    "transient_reactance": Quantity("transientreactance", _PER_UNIT),
    "synchronous_reactance": Quantity("synchronousreactance", _PER_UNIT),
    "field_seconds": Quantity("fieldseconds", _SECONDS),
    "exciter_gain": Quantity("excitergain", _PER_UNIT),
    "exciter_seconds": Quantity("exciterseconds", _SECONDS),
    "quadrature_reactance": Quantity("quadraturereactance", _PER_UNIT),
    "quadrature_seconds": Quantity("quadratureseconds", _SECONDS),
    "field_ceiling": Quantity("fieldceiling", _PER_UNIT),
    "stabiliser_gain": Quantity("stabilisergain stabilizergain", _PER_UNIT),
}
_QUANTITIES = {
    "H": Quantity("h inertia inertiaconstant inertiah", INERTIA_SECONDS),
    "droop": Quantity("droop r", _SHARE),
    "ramp": Quantity("ramp ramprate", MW_A_MINUTE),
    "ramp_up": Quantity("rampup rampuprate ramprateup", MW_A_MINUTE),
    "ramp_down": Quantity("rampdown rampdownrate rampratedown", MW_A_MINUTE),
    "base": Quantity("base mbase mva mvabase", {"": 1, "mva": 1}),
    "min_up": Quantity("minup minuptime minimumuptime", HOURS),
    "min_down": Quantity("mindown mindowntime minimumdowntime", HOURS),
    "start_cost": Quantity("startcost startupcost"),
    "start_minutes": Quantity("startminutes"),
    "initial_hours": Quantity("initialhours"),
    "must_run": Quantity("mustrun"),
    "energy": Quantity("mwh energymwh"),
    "initial": Quantity("initialmwh"),
    "efficiency": Quantity("efficiency", _SHARE),
    **_ELECTRICAL,
}
_STORE_KEYS = ("energy", "initial", "efficiency")
_FLAGS = {"": math.nan} | dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "x"), 1.0)
_FLAGS |= dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n"), 0.0)
_PERCENTAGE = re.compile(r"(\d+(?:[.,]\d+)?)\s*%")


def read_machine_table(path: Path, ignored: list[str], encoding: str | None) -> list[MachineRecord]:
    """A record for each row. A blank cell leaves that quantity as it was."""
    table = read_grid_table(path, encoding)
    with located(path):
        columns = _columns(table, ignored)
    ids = table.text(columns.pop("generator")[0])
    values = {name: _numbers(table, name, *column) for name, column in columns.items()}
    records = []
    for index, (line, id_) in enumerate(zip(table.rows, ids, strict=True)):
        where = f"{path.name}, line {line}"
        stated = {
            name: cells[index] for name, cells in values.items() if not math.isnan(cells[index])
        }
        if stated.get("droop", 0) >= 1:
            raise GridError(
                f"{where}: the droop is {stated['droop']:g}; give it per unit, as 0.05 for 5%, "
                "or head the column 'droop (%)'"
            )
        records.append(
            MachineRecord(
                where=where,
                generator=id_,
                inertia_seconds=stated.get("H"),
                droop=stated.get("droop"),
                ramp=stated.get("ramp"),
                ramp_up=stated.get("ramp_up"),
                ramp_down=stated.get("ramp_down"),
                base=stated.get("base"),
                commitment={key: stated[key] for key in COMMITMENT_KEYS if key in stated},
                electrical={key: stated[key] for key in _ELECTRICAL if key in stated}
                | ({"base_mva": stated["base"]} if "base" in stated else {}),
                # A table may give every unit's thermal efficiency, which is not a store's.
                store={key: stated[key] for key in _STORE_KEYS if key in stated}
                if stated.keys() & {"energy", "initial"}
                else {},
            )
        )
    if not records:
        raise GridError(f"{path}: the table has no rows; add one for each generator to change")
    return records


def _numbers(table: Table, quantity: str, heading: str, factor: float) -> list[float]:
    """A column in our unit, with NaN for a blank. A written NaN is a failed sum, not a blank."""
    cells = table.text(heading)
    if quantity == "must_run":
        for line, cell in zip(table.rows, cells, strict=True):
            if keyword(cell) not in _FLAGS:
                raise GridError(
                    f"{table.source}: line {line}: {heading} is {quote(cell)}; give 1 or 0"
                )
        return [_FLAGS[keyword(cell)] for cell in cells]
    if quantity in ("droop", "efficiency"):
        # A spreadsheet writes the sign into each cell of a column of percentages.
        shares = [_PERCENTAGE.fullmatch(cell) for cell in cells]
        if all(share or not cell for share, cell in zip(shares, cells, strict=True)):
            return [float(s[1].replace(",", ".")) / 100 if s else math.nan for s in shares]
    return [factor * value for value in read_numbers(table, heading, refused=["nan"])]


def _columns(table: Table, ignored: list[str]) -> dict[str, Heading]:
    """The column of each quantity that the table has, and of the generators' ids."""
    columns, unused = find_columns(table.names, _QUANTITIES)
    by_key = {heading_key(heading): heading for heading in unused}
    if key := next((key for key in _IDS if key in by_key), None):
        columns["generator"] = Heading(by_key[key], 1.0)
        unused = [heading for heading in unused if heading != by_key[key]]
    for heading in unused:
        if hint := did_you_mean(re.split(r"[ _(\[]", heading)[0], ("inertia", "droop", "ramp")):
            raise GridError(
                f"unknown column {quote(heading)}{hint}; give H in s, droop per unit and ramp in "
                "MW/min"
            )
    missing = [key for key in (*COMMITMENT_KEYS, *_ELECTRICAL) if key not in columns]
    refuse_lookalikes(unused, {key: _QUANTITIES[key] for key in missing})
    if "generator" not in columns or not columns.keys() - {"generator", "base"}:
        raise GridError(
            "a table of machines needs a column 'generator', and one or more of 'H', 'droop', "
            f"'ramp', {', '.join(map(repr, (*COMMITMENT_KEYS, *_ELECTRICAL)))} and 'mwh'; "
            f"this has {quote(table.names)}{encoding_hint(table.names, 'grid.encoding')}"
        )
    note(ignored, f"These columns of {table.source.name} are not used", unused)
    return columns
