"""Tables that are not time series."""

import numpy as np
import pytest

from profiles.errors import ProfileError
from profiles.reading.table import read_table
from tests.profiles.samples import xlsx

PLAIN = "Generator,H,Ramp Rate\nG1,6.5,NA\nG2#2,6.175,12"


def assert_plain(table):
    assert table.names == ("Generator", "H", "Ramp Rate")
    assert table.text(" generator") == ["G1", "G2#2"]
    assert table.numbers("h").tolist() == [6.5, 6.175]
    assert np.array_equal(table.numbers("RAMP_RATE"), [np.nan, 12], equal_nan=True)


@pytest.mark.parametrize("required", [(), ("generator", "H")])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "\ufeff" + PLAIN.replace("\n", ",\r\n,,,\r\n"),
        PLAIN.replace(",", " ; ").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace("Rate", "Rate\n,s,MW/min"),
        PLAIN.replace("\nG2", "\n# rebuilt in 2019, see the log\nG2"),
        "Machine data\nRevision,3\n\n" + PLAIN,
        PLAIN + "\nTotal,12.675,12\nSource: the makers",
    ],
)
def test_the_same_table_saved_another_way(write, text, required):
    assert_plain(read_table(write(text), required))


@pytest.mark.parametrize("required", [(), ("generator",)])
def test_a_workbook(write, required):
    rows = [["Machines"], ["Generator", "H", "Ramp Rate"], ["G1", 6.5], ["G2#2", 6.175, 12.0]]
    table = read_table(write(xlsx(About=[["Our machines"]], Data=rows)), required)
    assert_plain(table)
    assert table.rows == (3, 4)
    assert table.text("ramp rate") == ["", "12"]


def test_has(write):
    table = read_table(write(PLAIN))
    assert table.has("ramp rate ")
    assert not table.has("droop")


def test_a_required_column_is_named(write):
    with pytest.raises(ProfileError, match=r"^load.csv: .*'generater'\. Did you mean 'Generator'"):
        read_table(write("Machine data", PLAIN), required=["generater", "H"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,H\n\nG1,6.5\nG2,six", "row 4, column 'H': 'six' is not a number"),
        ("id;H\nG1;6,175", "row 2, column 'H': '6,175' could be 6175 or 6.175"),
        ("id,H\nG1,6,5", "row 2 has 3 cells"),
        ("id,H,H\nG1,6,5", "2 columns are called 'H'"),
        ("id H droop\nG1 6 0.05\nG2 0.05", "row 3 has 2 cells under 3 names"),
    ],
)
def test_what_would_be_misread_is_refused(write, text, message):
    with pytest.raises(ProfileError, match=f"^load.csv: {message}"):
        read_table(write(text), required=["id"]).numbers("H")
