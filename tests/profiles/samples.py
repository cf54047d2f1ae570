"""Small files for the readers' tests, and short ways to state what they should give."""

import io
import struct
import zipfile
from datetime import UTC, datetime, timedelta
from xml.sax.saxutils import escape

HOUR = 3600.0
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def epoch(text):
    """ISO 8601, in UTC unless it says otherwise."""
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def loads(profile):
    return profile.values[:, 0].tolist()


def evenly(first, count, step=HOUR):
    return [epoch(first) + step * index for index in range(count)]


def xlsx(**sheets):
    """A workbook of rows of text, numbers, datetimes and timedeltas, or of ready-made XML."""
    numbers = range(1, len(sheets) + 1)
    listed = "".join(
        f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>'
        for n, name in zip(numbers, sheets, strict=True)
    )
    parts = {
        "_rels/.rels": _links([("r1", "officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><sheets>{listed}</sheets></workbook>'
        ),
        "xl/_rels/workbook.xml.rels": _links(
            (f"r{n}", "worksheet", f"worksheets/sheet{n}.xml") for n in numbers
        ),
        "xl/styles.xml": (
            f'<styleSheet xmlns="{_MAIN}"><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/>'
            '<xf numFmtId="20"/></cellXfs></styleSheet>'
        ),
    }
    for n, rows in zip(numbers, sheets.values(), strict=True):
        body = rows if isinstance(rows, str) else "".join(map(_row, enumerate(rows, 1)))
        parts[f"xl/worksheets/sheet{n}.xml"] = (
            f'<worksheet xmlns="{_MAIN}"><sheetData>{body}</sheetData></worksheet>'
        )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return content.getvalue()


def _links(links):
    body = "".join(
        f'<Relationship Id="{key}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for key, kind, target in links
    )
    return f"<Relationships>{body}</Relationships>"


def _row(numbered):
    line, cells = numbered
    body = "".join(_cell(f"{chr(65 + i)}{line}", cell) for i, cell in enumerate(cells))
    return f'<row r="{line}">{body}</row>'


def _cell(place, cell):
    if isinstance(cell, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{escape(cell)}</t></is></c>'
    style = 0
    if isinstance(cell, datetime):
        style, cell = 1, (cell - datetime(1899, 12, 30)) / timedelta(days=1)
    elif isinstance(cell, timedelta):
        style, cell = 2, cell / timedelta(days=1)
    return f'<c r="{place}" s="{style}"><v>{cell!r}</v></c>'


def excel_2(rows):
    """A bare BIFF2 worksheet."""
    records = [(0x0009, b"\x02\x00\x10\x00")]
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            place = struct.pack("<HH3x", row, column)
            if isinstance(cell, str):
                records.append((0x0004, place + bytes([len(cell)]) + cell.encode("cp1252")))
            elif isinstance(cell, int):
                records.append((0x0002, place + struct.pack("<H", cell)))
            else:
                records.append((0x0003, place + struct.pack("<d", cell)))
    records.append((0x000A, b""))
    return b"".join(struct.pack("<HH", kind, len(body)) + body for kind, body in records)
