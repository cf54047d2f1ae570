"""Reading a time series from a file."""

from collections.abc import Mapping
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

import numpy as np

from profiles.profile import Profile
from profiles.reading.table import read_table
from profiles.spacing import usual_step
from profiles.zones import parse_timezone


def read_profile(
    path: str | PathLike[str],
    *,
    column: str | None = None,
    where: Mapping[str, str | float] | None = None,
    timezone: str | None = None,
    stamp: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Profile:
    """Read one series."""
    table = read_table(path)
    aemo = table.has("SETTLEMENTDATE")
    zone = parse_timezone(timezone or "+10:00") if timezone or aemo else UTC
    cells = table.text("SETTLEMENTDATE" if aemo else table.names[0])
    moments = [datetime.fromisoformat(cell.replace("/", "-")) for cell in cells]
    times = np.array([m.replace(tzinfo=m.tzinfo or zone).timestamp() for m in moments])
    step = usual_step(times)
    start = times - step if aemo else times
    name = column or ("TOTALDEMAND" if aemo else table.names[1])
    return Profile(Path(path), (name,), start, start + step, table.numbers(name)[:, None], zone)


read_columns = read_profile
