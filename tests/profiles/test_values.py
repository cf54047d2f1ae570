"""Numbers, units, and the choice of column and rows."""

import numpy as np
import pytest

from profiles.errors import AmbiguousColumnError, ProfileError
from profiles.reading.series import read_columns, read_profile
from tests.profiles.samples import epoch, loads


@pytest.fixture
def table(write):
    """A file with a row every quarter of an hour."""

    def table(header, *rows, separator=";", title=""):
        times = (f"2024-10-13 {index // 4:02}:{index % 4 * 15:02}" for index in range(len(rows)))
        lines = (f"{time}{separator}{row}" for time, row in zip(times, rows, strict=True))
        return write(title, f"time{separator}{header}", *lines)

    return table


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1\u00a0234,567", "1'234"], [1234.567, 1234]),
        (["1,234", "0,123"], [1.234, 0.123]),
        (["1,234", "5678"], [1.234, 5678]),
        (["1,060", "990"], [1060, 990]),
        (["1,23,456", "1e3"], [123456, 1000]),
        (["6.553E+03", "6.580E+03"], [6553, 6580]),
        (["6,553E+03", "6,580E+03"], [6553, 6580]),
        (["−5", "(6.5)"], [-5, -6.5]),
        (["１２", '="13"'], [12, 13]),
    ],
)
def test_numbers(table, cells, numbers):
    assert loads(read_profile(table("load", *cells))) == numbers


def test_a_neighbour_shows_the_decimal_mark(table):
    assert loads(read_profile(table("load;price", "1.234;5,5", "2.345;6"))) == [1234, 2345]


@pytest.mark.parametrize("cells", [("1.234", "2.345"), ("1,234", "2,345")])
def test_a_number_that_reads_both_ways_needs_the_mark(table, cells):
    path = table("load", *cells)
    with pytest.raises(ProfileError, match=r"row 3, column 'load'.*load\.decimal"):
        read_profile(path)
    readings = sorted(loads(read_profile(path, decimal=mark)) for mark in ".,")
    assert readings == [[1.234, 2.345], [1234, 2345]]


def test_between_commas_the_mark_is_a_point(table):
    assert loads(read_profile(table("load", "1.234", "2.345", separator=","))) == [1.234, 2.345]
    grouped = read_profile(table("load", '"1,234"', '"2,345"', separator=","))
    assert loads(grouped) == [1234, 2345]
    assert any("load.decimal" in note for note in grouped.notes)


@pytest.mark.parametrize("cell", ["about 5", "inf", "1e999", "1_000", "2,5", "5 MW", "1.2.3"])
def test_text_among_numbers_is_refused(table, cell):
    path = table("load", "1.5", cell, "2.5")
    for read in (read_profile, read_columns):
        with pytest.raises(ProfileError, match=r"row 4, column 'load': .* is not a number"):
            read(path)


@pytest.mark.parametrize("cell", ["", "N/A", "NaN", "-", "#DIV/0!", "-9999"])
def test_missing_values(table, cell):
    for place in range(3):
        cells = ["1", "2"]
        cells.insert(place, cell)
        missing = np.isnan(read_profile(table("load", *cells)).values[:, 0])
        assert missing.tolist() == [row == place for row in range(3)]


def test_a_flow_may_be_minus_999(table):
    assert loads(read_profile(table("flow", "-998", "-999"))) == [-998, -999]


@pytest.mark.parametrize(
    ("title", "header", "unit", "megawatts"),
    [
        ("", "load", None, 8),
        ("", "Load (kW)", None, 0.008),
        ("", "load_gw", None, 8000),
        ("", "loadKW", None, 0.008),
        ("", "Load [W]", None, 8e-6),
        ("", "Load (MWh)", None, 32),
        ("", "Load (MWh/h)", None, 8),
        ("", "Load in kilowatt hours", None, 0.032),
        ("", "実績(万kW)", None, 80),
        ("", "load\n;kW", None, 0.008),
        ("", "load\n;Power (GW)", None, 8000),
        ("", "Load (k W)", None, 0.008),
        ("", "Load (kVA)", None, 0.008),
        ("", "Feeder 2 MW", None, 8),
        ("", "Feeder 2 kW", "kW", 0.008),
        ("", "kW", None, 0.008),
        ("Values in GW", "load", None, 8000),
        ("Values in GW", "load (MW)", None, 8),
        ("A 5 GW system, priced in EUR/MWh", "load", None, 8),
        ("", "Load (kW)", "mwh", 32),
    ],
)
def test_units(table, title, header, unit, megawatts):
    assert loads(read_profile(table(header, "8", "8", title=title), unit=unit)) == [megawatts] * 2


def test_a_unit_after_a_number_is_not_guessed_at(table):
    with pytest.raises(ProfileError, match=r"'Feeder 2 kW'.*load\.unit"):
        read_profile(table("Feeder 2 kW", "8", "8"))


def test_units_above_the_names(table):
    profile = read_columns(table("north;south", "8;8", "8;8", title=";kW;GW"))
    assert profile.values[0].tolist() == [0.008, 8000]


def test_a_column_of_units(table):
    assert loads(read_profile(table("value;unit", "8;kW", "9;kW"))) == [0.008, 0.009]
    with pytest.raises(ProfileError, match="different units"):
        read_profile(table("value;unit", "8;kW", "9;MW"))


class TestChoiceOfColumn:
    @pytest.mark.parametrize(
        "header",
        ["wind;Demand", "Load forecast;Load", "price;value", "id;value", "Temperature;north"],
    )
    def test_the_only_plausible_one_is_taken_and_noted(self, table, header):
        profile = read_profile(table(header, "1;2", "3;4"))
        assert loads(profile) == [2, 4]
        assert any("load.column" in note for note in profile.notes)

    def test_several_are_listed(self, table):
        with pytest.raises(AmbiguousColumnError, match=r"'north', 'south'.*load\.column"):
            read_profile(table("north;south;price", "1;2;3", "1;2;3"))

    @pytest.mark.parametrize("name", ["Demand response", "Load shed", "Downloaded"])
    def test_a_name_that_only_mentions_load_does_not_win(self, table, name):
        with pytest.raises(AmbiguousColumnError):
            read_profile(table(f"{name};Total", "1;2", "3;4"))

    def test_an_empty_load_is_not_passed_over(self, table):
        with pytest.raises(ProfileError, match="'load' has no values"):
            read_profile(table("wind;load", "1;", "2;"))

    def test_a_price_is_not_taken_for_a_load(self, table):
        with pytest.raises(ProfileError, match="no column looks like a load"):
            read_profile(table("price", "1", "2"))

    @pytest.mark.parametrize("name", [" zone  süd (mw) ", "ZONE_SUD_MW", "Zone Süd"])
    def test_names_are_matched_loosely(self, table, name):
        path = table("Zone Nord (MW);Zone Süd (MW)", "1;2", "3;4")
        assert loads(read_profile(path, column=name)) == [2, 4]

    @pytest.mark.parametrize(
        ("name", "message"),
        [("nort", "Did you mean 'north'"), ("south", "any of 2 columns"), ("time", "the times")],
    )
    def test_a_wrong_name_is_explained(self, table, name, message):
        with pytest.raises(ProfileError, match=f"load.column: .*{message}"):
            read_profile(table("north;south;south", "1;2;3", "1;2;3"), column=name)


class TestLongTables:
    @pytest.fixture
    def path(self, write):
        rows = (
            f"2024-10-13 0{hour}:00,{bus},{bus * 10 + hour}" for hour in (0, 1) for bus in (7, 3)
        )
        return write("time,Bus,mw", *rows)

    @pytest.mark.parametrize("bus", ["3", " 3 ", 3, 3.0])
    def test_a_filter_chooses_one_series(self, path, bus):
        assert loads(read_profile(path, where={"bus ": bus})) == [30, 31]

    def test_the_keys_are_listed(self, path):
        with pytest.raises(ProfileError, match=r"'Bus' is '7', '3'.*load\.where"):
            read_profile(path, column="mw")
        with pytest.raises(ProfileError, match=r"load\.where: no row has '4'.*'7', '3'"):
            read_profile(path, where={"bus": 4})

    def test_each_key_becomes_a_column(self, path):
        profile = read_columns(path)
        assert profile.names == ("7", "3")
        assert profile.values.tolist() == [[70, 30], [71, 31]]


class TestColumns:
    def test_names_that_are_numbers(self, table):
        profile = read_columns(table("1; 2 ;101_GW_1", "5;6;7", "8;9;10"))
        assert profile.names == ("1", "2", "101_GW_1")
        assert profile.values.tolist() == [[5, 6, 7], [8, 9, 10]]
        assert profile.first == epoch("2024-10-13")

    def test_on_and_off(self, table):
        profile = read_columns(table("ST;GT", "on;FALSE", "Off;TRUE"))
        assert profile.values.tolist() == [[1, 0], [0, 1]]

    def test_those_left_out_are_noted(self, table):
        profile = read_columns(table("G1;G2;G3", "1;out;", "2;out;"))
        assert profile.names == ("G1",)
        assert "Ignored columns of text, not numbers: 'G2'." in profile.notes
        assert "Ignored columns with no values: 'G3'." in profile.notes

    def test_twins_are_told_apart_by_the_headings_above(self, table):
        profile = read_columns(table("Load;Wind;Load;Wind", "1;2;3;4", "5;6;7;8", title=";N;;S;"))
        assert profile.names == ("N Load", "N Wind", "S Load", "S Wind")

    def test_twins_are_refused(self, table):
        with pytest.raises(ProfileError, match="more than one column is called 'G1'"):
            read_columns(table("G1;g1", "1;2", "3;4"))


@pytest.mark.parametrize("key", ["timezone", "stamp", "unit", "date_order", "decimal", "sheet"])
def test_a_wrong_setting_is_named(table, key):
    with pytest.raises(ProfileError, match=f"load.{key}"):
        read_profile(table("load", "1", "2"), **{key: "nonsense"})
