"""A script that turns a workbook on standard input into JSON on standard output.

Calamine trusts the sizes that a file states, and a damaged one can make it abort or fill the
memory. Here that ends only this process. It imports nothing of ours, so that it starts quickly.
"""

import io
import json
import sys
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY_BYTES = 1_600_000_000


def main(most_cells: int) -> None:
    """Write a line for each visible sheet, then one for each of its rows that holds anything."""
    _limit_memory()
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    cells = 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        cells += sheet.height * sheet.width
        print(json.dumps({"name": about.name, "rows": sheet.height, "cells": cells}))
        if cells > most_cells:
            return
        for line, row in enumerate(sheet.to_python(), 1 + (sheet.start or (0, 0))[0]):
            if any(cell != "" for cell in row):
                print(json.dumps([line, *map(_plain, row)]))


def _limit_memory() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # the limit is lower already, or cannot be set
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))


def _plain(cell: str | float | date | time | timedelta) -> str | float:
    """A number as it is, and anything else as text."""
    if isinstance(cell, str | bool):
        return str(cell).strip()
    if isinstance(cell, int | float):
        return cell
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    elif isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        if moment.year > 1900:
            # Times are stored as fractions of a day, so 01:00 can come back as 00:59:59.997.
            return (moment + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        cell = timedelta(days=1) + (moment - datetime.combine(moment, time()))  # how 24:00 is kept
    minutes, seconds = divmod(round(cell.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


if __name__ == "__main__":
    main(int(sys.argv[1]))
