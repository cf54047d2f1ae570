"""Reading xlsx and xls workbooks."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from profiles.errors import ProfileError
from profiles.reading.sheet import MAX_UNPACKED_BYTES, Exact, Sheet, check_size, make_rows

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w{1,9}:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def read_workbook(content: bytes) -> list[Sheet]:
    """The visible sheets. A formula gives the value that was saved with it."""
    try:
        if content.startswith(_ZIP):
            _check_archive(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            _read_sheet(workbook, sheet.name)
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
    except (ProfileError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise ProfileError(
            f"the workbook is damaged or protected ({error}). Save it again, as xlsx or CSV."
        ) from None


def _check_archive(content: bytes) -> None:
    """Refuse what would not fit in memory, before calamine lays each sheet out in full."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise ProfileError(
                f"unpacked, it is beyond the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                "Save only the sheet that you need, as CSV."
            )
        if "xl/workbook.xml" not in (member.filename.lower() for member in members):
            raise ProfileError("it is an archive, but not xlsx. Unpack it, or save it as xlsx.")
        cells = 0
        for member in members:
            with archive.open(member) as stream:
                rows, columns = _extent(stream.read(member.file_size))
            cells += rows * columns
            check_size(rows, cells)


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row and column that hold a value."""
    rows, letters = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = 0
    for letter in max(letters, key=lambda name: (len(name), name), default=b"")[:8].upper():
        columns = 26 * columns + letter - ord("A") + 1
    return rows, columns


def _read_sheet(workbook: CalamineWorkbook, name: str) -> Sheet:
    sheet = workbook.get_sheet_by_name(name)
    check_size(sheet.height, sheet.height * sheet.width)
    first_line = 1 + (sheet.start or (0, 0))[0]
    cells = ([_as_text(cell) for cell in row] for row in sheet.to_python())
    return Sheet(make_rows(enumerate(cells, first_line)), name)


def _as_text(cell: str | float | date | time | timedelta) -> str:
    if isinstance(cell, str | bool):
        return str(cell).strip()
    if isinstance(cell, int | float):
        return Exact.of(cell)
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
