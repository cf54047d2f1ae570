import math

import numpy as np
import pytest

from rhc.errors import GridError
from tests.rhc.grid.readers.samples import DYR, MATPOWER, RAW, contents, edited, read_text, says

TRANSFORMER = RAW[RAW.index("2,5,0,") : RAW.index("0 / end of transformers")]
OMEGA = 2 * math.pi * 50


def before(end, lines):
    return edited(RAW, f"0 / end of {end}", f"{lines}\n0 / end of {end}")


def with_dyr(folder, dyr, suffix=".raw", case=RAW):
    (folder / "case.dyr").write_text(dyr)
    return read_text(folder, suffix, case, machines=folder / "case.dyr")


def test_it_is_the_same_grid_as_in_matpowers_format(tmp_path):
    grid, twin = read_text(tmp_path, ".raw", RAW), read_text(tmp_path, ".m", MATPOWER)
    assert contents(grid)[1] == contents(twin)[1]
    assert grid.buses.load.tolist() == twin.buses.load.tolist()
    assert grid.generators.maximum.tolist() == twin.generators.maximum.tolist()
    assert grid.buses.names == ("Río", "O'NEIL, A/B", "C")
    assert grid.frequency == 50


@pytest.mark.parametrize(
    "record",
    [
        "2,5,0,'1',2,1\n0,0.2\n287.5,0,3\n115",  # Taps in kV.
        "2,5,0,'1',3,1\n0,0.2\n1.15,250,3\n1,0",  # Taps on the winding's own voltage.
        "2,5,0,'1',1,2\n0,0.1,50\n1.25,0,3\n1",  # Impedance on the winding's MVA.
        "2,5,0,'1',1,3\n3.75e6,0.125,50\n1.25,0,3\n1",  # Load loss in W, and |Z|.
        "2,5,0,'1',1,1\n0,0.2\n1,0,3\n1.25",  # The tap on the second winding.
    ],
)
def test_a_transformers_units_do_not_change_it(tmp_path, record):
    grid = read_text(tmp_path, ".raw", edited(RAW, TRANSFORMER, record + "\n"))
    assert grid.lines.weight[-1] == pytest.approx(400)
    assert grid.lines.shift[-1] == math.radians(3)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("'1'' DROP  '", "1' DROP"),
        ("'ST JAMES' PK'", "ST JAMES' PK"),
        ('"A, B"', "A, B"),
        ("''", ""),
    ],
)
def test_quotes_in_a_name_do_not_shift_the_fields(tmp_path, written, name):
    buses = read_text(tmp_path, ".raw", edited(RAW, "'C'", written)).buses
    assert (buses.names[2], buses.areas[2]) == (name, "2")


@pytest.mark.parametrize("windings", [",,,\n,", "0,0\n1,0"])
def test_a_blank_or_zero_ratio_is_nominal(tmp_path, windings):
    text = edited(RAW, TRANSFORMER, f",,,\n2,5,0\n,0.2\n{windings}\n")
    assert read_text(tmp_path, ".raw", text).lines.weight[-1] == 500


def test_two_windings_with_one_out_carry_nothing(tmp_path):
    grid = read_text(tmp_path, ".raw", edited(RAW, "2,'',1", "2,'',2"))
    assert says(grid.ignored, "open", "2-5")


def test_revision_36_has_two_more_sections_and_named_switch_ratings(tmp_path):
    text = """0, 100, 36\n\n\nGENERAL, THRSHZ=0.0001\n0
        1,'A',230,3\n2,'B',230,1\n3,'C',230,1\n0
        2,'1',1,1,1,48\n0\n0
        'droop',1,1,50,-50,0.99,1.01,0.95,1.05\n0
        1,'1',50,0,9,-9,1,0,0,120,0,1,0,0,1,1,100,90,10\n0
        'breakers',100,100\n0
        1,2,'1',0,0.2,0,'north',70\n0
        2,3,'1',1e-4,'breakers',1\n1,3,'1',1e-4,'breakers',0\n0\nQ"""
    grid = read_text(tmp_path, ".raw", text)
    assert (grid.lines.ids, grid.lines.rating[0], grid.switches) == (("north",), 70, ((1, 2),))
    assert (grid.generators.output[0], grid.generators.maximum[0]) == (50, 90)


def test_impedance_correction_is_interpolated_at_the_tap(tmp_path):
    text = before("corrections", "4, 1.0,1.0, 1.5,3.0, 0,0")
    text = edited(text, "3.0, 80.0", "3.0, 80.0, 0,0,0,0,1.1,0.9,1.1,0.9,33, 4")
    assert read_text(tmp_path, ".raw", text).lines.weight[-1] == pytest.approx(200)


@pytest.mark.parametrize(("status", "windings"), [(1, "725"), (2, "75"), (3, "72"), (4, "25")])
def test_three_windings_meet_at_a_star_point(tmp_path, status, windings):
    record = f"7,2,5,'1',1,1,1,0,0,2,'',{status}\n0,0.1,100,0,0.3,100,0,0.1,100\n1\n1\n1\n"
    grid = read_text(tmp_path, ".raw", edited(RAW, TRANSFORMER, record))
    weights = {"7": -2000, "2": 100 / 0.15, "5": 100 / 0.15}
    assert grid.lines.ids[2:] == tuple(f"{bus}-star_7_2_5" for bus in windings)
    np.testing.assert_allclose(grid.lines.weight[2:], [weights[bus] for bus in windings])


@pytest.mark.parametrize(
    ("section", "record", "flow"),
    [
        ("two-terminal DC", "'dc',1,5,-30,500\n7\n5", 30),
        ("two-terminal DC", "'dc',2,5,60,500\n7\n5", 30),
        ("VSC DC", "'dc',1\n7,2,1,-30\n5,1,1,150", 30),
        ("VSC DC", "'dc',1\n7,1,1,150\n5,2,1,-30", -30),
    ],
)
def test_links_carry_their_schedule(tmp_path, section, record, flow):
    links = read_text(tmp_path, ".raw", before(section, record)).links
    assert (links.ids, links.from_bus[0], links.flow[0]) == (("dc",), 0, flow)


def test_a_revision_with_transformers_among_the_branches_is_recognised(tmp_path):
    text = """0 100.0\n\n
        1,'A',230,3,0,0,1,1,1,0,1\n2,'B',230,1,2.0,0,1,1,1,0,1\n0
        2,'1',1,1,1,48\n0
        1,'1',50\n0
        1,2,'1',0,0.2,0,0,0,0,1.25,0.0,0.0,0.0,0.0,0.0,1\n0\n0\nQ"""
    grid = read_text(tmp_path, ".raw", text)
    assert (grid.lines.weight.tolist(), grid.buses.load.tolist()) == ([400], [0, 50])
    assert (grid.generators.minimum[0], grid.generators.maximum[0]) == (0, 9999)
    assert says(grid.assumed, "read as 26")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RAW[: RAW.index("7 2 '3'")], "ends within its branch data"),
        (RAW[: RAW.index("1.0, 0\n")], "line 20: the file ends within this record"),
        (edited(RAW, " 33,", " 37,"), "revision 37 is not read"),
        (edited(RAW, " 33,", " 30,"), "line 11|line 13"),
        (edited(RAW, "0, 100.0", "1, 100.0").replace("5,'C'", "6,'C'"), "changes to a case"),
        (edited(RAW, "80.0, 9.0", "8O.0, 9.0"), "line 8: PL is '8O.0'"),
        (edited(RAW, "5,'2',0", "6,'2',0"), "line 9: bus 6 does not exist"),
        (edited(RAW, "0 / end of shunts\n", ""), "line 21: I is 1.25"),
        (before("multi-terminal DC", "'ring',1,0,0,1\n7"), "'ring' cannot be modelled"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(GridError, match=message):
        read_text(tmp_path, ".raw", text)


def test_dynamic_data_are_on_the_machines_own_base(tmp_path):
    grid = with_dyr(tmp_path, DYR)
    np.testing.assert_allclose(grid.generators.inertia * OMEGA, [2 * 6.5 * 250, 2 * 5 * 100])
    np.testing.assert_allclose(grid.generators.damping * OMEGA, [(2 + 25) * 250, 20 * 100])
    assert says(grid.assumed, "no stated inertia", ": G7#2.")


@pytest.mark.parametrize(
    ("governor", "damping"),
    [
        ("'IEEEG1' b 0 0 12.5 0.1", 12.5 * 120),
        ("'IEEEG1' b 0 0 0 0.1", 0),
        ("'GGOV1' b 1 1 0.04" + " 1" * 26 + " 90 0", 25 * 90),
        ("'HYGOV' b 0 0.3", 20 * 120),
    ],
)
def test_a_governor_gives_a_droop_or_a_gain(tmp_path, governor, damping):
    grid = with_dyr(tmp_path, f"7 'GENCLS' b 3 0 /\n7 {governor} /")
    assert grid.generators.damping[1] * OMEGA == pytest.approx(damping)


def test_a_machine_given_as_a_user_model(tmp_path):
    grid = with_dyr(
        tmp_path, "7 'USRMDL' 1 'GENTPJU1' 1 1 0 16 6 1 8 1 1 1 3.5 0" + " 1" * 10 + "/"
    )
    assert grid.generators.inertia[0] * OMEGA == pytest.approx(2 * 3.5 * 250)


def test_a_converter_has_no_inertia(tmp_path):
    grid = with_dyr(tmp_path, "7 'USRMDL' 1 'REGCAU1' 101 1 1 14 3 4 /")
    assert grid.generators.inertia[0] == grid.generators.damping[0] == 0


def test_a_dyr_fits_a_matpower_case_by_order_at_the_bus(tmp_path):
    grid = with_dyr(tmp_path, "7 'GENCLS' 2 3 0 /\n9 'GENCLS' 1 3 0 /", ".m", MATPOWER)
    assert grid.generators.inertia[1] * 2 * math.pi * 60 == pytest.approx(2 * 3 * 120)
    assert says(grid.ignored, "machine 1 at bus 9")


@pytest.mark.parametrize(
    ("dyr", "message"),
    [
        ("7 'GENCLS' 1 nan 0 /", "case.dyr: line 1: GENCLS's H is 'nan'"),
        ("7 'GENCLS' 1 -3 0 /", "case.dyr, line 1: the inertia H is -3"),
        (edited(DYR, "0.03 ", ""), "lacks its value number 14"),
        (edited(DYR, "0 5 /", "0 5"), "line 3: this record runs on into a TGOV1"),
        (DYR + "7 'GENCLS' 1 3 0 /", "line 5: this machine has a machine model at line 1"),
        (DYR + "7 'GENCLS' B 3 0", "line 5: this record never ends"),
        ("9 'GENCLS' 1 3 0 /", "belong together"),
        ("7 'SEXS' 1 3 0 /", "no record is of a known machine model"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_in_dynamic_data_is_named(tmp_path, dyr, message):
    with pytest.raises(GridError, match=message):
        with_dyr(tmp_path, dyr)
