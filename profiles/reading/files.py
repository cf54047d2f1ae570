"""Opening a file as what its bytes say it is, whatever it is called."""

from pathlib import Path

from profiles.errors import ProfileError
from profiles.reading.delimited import read_delimited
from profiles.reading.early_excel import is_early_excel, read_early_excel
from profiles.reading.encodings import as_text
from profiles.reading.sheet import MAX_FILE_BYTES, Sheet
from profiles.reading.workbook import is_workbook, read_workbook


def read_sheets(path: Path) -> list[Sheet]:
    """The sheets that hold anything. A text file is one sheet."""
    content = _read_bytes(path)
    if is_workbook(content):
        sheets = read_workbook(content)
    elif is_early_excel(content):
        sheets = [read_early_excel(content)]
    else:
        sheets = [read_delimited(as_text(content))]
    filled = [sheet for sheet in sheets if sheet.rows]
    if not filled:
        raise ProfileError("the file is empty.")
    return filled


def _read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            cause = "it is not a file" if path.exists() else "there is no such file"
            raise ProfileError(f"{cause} (looked for {path.absolute()}).")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ProfileError(
                f"it is beyond the limit of {MAX_FILE_BYTES // 10**6} MB. "
                "Keep only the rows and columns that you need."
            )
        return path.read_bytes()
    except OSError as error:
        raise ProfileError(f"it cannot be read: {error.strerror}.") from None
