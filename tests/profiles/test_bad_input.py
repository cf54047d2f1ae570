"""Whatever a file holds, a reader returns something sound or raises `ProfileError`."""

import io
import pickle
import zipfile
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from profiles.errors import AmbiguousColumnError, ProfileError
from profiles.reading.series import read_columns, read_profile
from profiles.reading.sheet import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_FILE_BYTES,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
)
from profiles.reading.table import read_table
from tests.profiles.samples import excel_2, xlsx

READERS = (read_profile, read_columns, read_table)
SOUND = [
    b"time,load\n2024-10-27T01:00+02:00,1.5\n2024-10-27T02:00+02:00,\n2024-10-27T02:00+01:00,3\n",
    b"Last (kWh)\nvon;bis;Last\n27.10.24 01:00;27.10.24 02:00;1.234,5\n27.10.24 02:00;3:00;2\n",
    b'"Time (CET)",bus,mw\n'
    + b"".join(b"3/31/2024 %d:00 AM,%d,7\n" % (h, bus) for h in (1, 3, 4) for bus in (1, 2)),
    b"Year,Month,Day,Period,1,2\n" + b"".join(b"2024,10,27,%d,5,6\n" % p for p in range(1, 26)),
    b"13/10/2024\n\tHour\t\tLoad\tWind\n\t1\t\t5\t\t6\n\t2\t\t7\t\t8\n",
    b"Demand 10/13/2024,22:00,23:00,00:00,01:00\nLoad,1,2,3,4\nWind,5,6,7,8\n",
    b'Elia\ndd,mm,yyyy,1:00,2:00,3:00,4:00,3:00"\n27,10,2024,1,2,3,4,5\n28,10,2024,1,2,3,4,0\n',
    xlsx(Data=[("time", "load"), *((datetime(2024, 10, 13, hour), 1.5) for hour in range(3))]),
    excel_2([("date", "hour", "load"), ("2024-10-13", 1, 1.5), ("2024-10-13", 2, 2.5)]),
]
SCRAPS = [
    *(bytes([byte]) for byte in b'\n\r\t\0\xff ,;.:/-+"0129eTZ'),
    *(b"", b"24:00", b"9999", b"1e308", b"2024-03-31 02:30", b" PDT", b"time", b"\xc2\xb2"),
]


def damage(content, edits):
    for place, length, scrap in edits:
        place %= len(content) + 1
        content = content[:place] + scrap + content[place + length :]
    return content


def read_every_way(path, **options):
    """The number of readers that accept the file."""
    accepted = 0
    for read in (read_profile, read_columns):
        with suppress(ProfileError):
            profile = read(path, **options)
            assert (np.diff(profile.start) > 0).all()
            assert (profile.start <= profile.end).all()
            assert (profile.end[:-1] <= profile.start[1:]).all()
            assert profile.values.shape == (len(profile.start), len(profile.names))
            accepted += 1
            curve = profile.curve(profile.first, profile.last)
            assert np.isfinite(curve.mean(profile.first, profile.last)).all()
    with suppress(ProfileError):
        table = read_table(path)
        assert all(len(table.numbers(name)) == len(table.rows) for name in table.names[-2:])
    return accepted


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged") / "load.csv"


@pytest.mark.parametrize("content", SOUND, ids=range(len(SOUND)))
def test_the_undamaged_files_are_read(write, content):
    assert read_every_way(write(content), timezone="Europe/Berlin") > 0


@settings(max_examples=250)
@given(
    st.sampled_from(SOUND),
    st.lists(
        st.tuples(st.integers(0, 3000), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=4
    ),
    st.sampled_from([None, "Europe/Berlin"]),
    st.sampled_from([None, "end", "instant"]),
)
def test_damaged_files(scratch, content, edits, timezone, stamp):
    scratch.write_bytes(damage(content, edits))
    read_every_way(scratch, timezone=timezone, stamp=stamp)


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_noise(scratch, content):
    scratch.write_bytes(content)
    read_every_way(scratch)


def archive(name, size):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        packed.writestr(name, "")
        packed.infolist()[0].file_size = size
    return content.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"", "the file is empty"),
        (lambda: b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor a workbook"),
        (lambda: b"<!DOCTYPE html><p>Sign in</p>", "HTML"),
        (lambda: archive("mimetype", 0), "a document, but not xlsx"),
        (lambda: xlsx(Data=[["time"]])[:200], "damaged"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (lambda: archive("xl/workbook.xml", MAX_UNPACKED_BYTES + 1), "limit of 250 MB"),
        (lambda: b"1\n" * (MAX_ROWS + 1), "limit of 2,000,000 rows"),
        (lambda: b"1," * MAX_COLUMNS, "limit of 200,000 columns"),
        (lambda: b"1 " * (MAX_COLUMNS + 1), "limit of 200,000 columns"),
        (lambda: b"," * (MAX_CELLS + 1), "20,000,000 cells"),
        (lambda: xlsx(Data='<c r="A1"><v>1</v></c><c r="XFD99999"><v>1</v></c>'), "000 cells"),
        (lambda: xlsx(Data="<row></row>" * 5000 + "<c><v>1</v></c>" * 5000), "000 cells"),
    ],
)
def test_what_is_no_table_is_refused(write, make, message):
    path = write(make())
    for read in READERS:
        with pytest.raises(ProfileError, match=f"^load.csv: .*{message}"):
            read(path)


def test_a_workbook_that_aborts_calamine_is_refused(write):
    # Single quotes hide the far cell from the quick scan, and calamine then asks for 500 GB.
    path = write(xlsx(Data="<c r='A1'><v>1</v></c><c r='XFD1048576'><v>1</v></c>"))
    with pytest.raises(ProfileError, match="damaged, protected or too large"):
        read_profile(path)


def test_too_large_a_file_is_refused(tmp_path):
    with (tmp_path / "load.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ProfileError, match="limit of 100 MB"):
        read_profile(tmp_path / "load.csv")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(ProfileError, match=r"^absent.csv: there is no such file"):
        read_profile(tmp_path / "absent.csv")
    with pytest.raises(ProfileError, match="not a file"):
        read_profile(tmp_path)


@pytest.mark.parametrize("kind", [ProfileError, AmbiguousColumnError])
def test_errors_survive_being_rebuilt(kind):
    error = kind("load.csv: the file is empty.")
    assert str(kind(*error.args)) == str(pickle.loads(pickle.dumps(error))) == str(error)
