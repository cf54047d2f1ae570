"""The q axis, the ceiling and the stabiliser of a .dyr's machines, against closed forms."""

import math

import pytest

from rhc.grid.ac_data import AcData
from rhc.grid.readers.psse.ceilings import _CEILINGS
from rhc.grid.readers.psse.exciters import EXCITERS
from tests.rhc.grid.readers.samples import edited, says
from tests.rhc.grid.readers.test_exciters import IDLE, ROUND, read

INTERNAL = 1 + 0.2 / math.sqrt(3)
SOURCE = 5 - 0.2 / math.sqrt(3)
CEILINGS = {
    "SEXS 1 0.1 10 100 0.2 0 4.5": 4.5,
    "IEEET1 1 .02 40 .05 6.6 -9 1.1 .8 .06 1.2 0 0 0 0 0": 6.0,
    # E SE = 0.1 E², so 1.1 E + 0.1 E² = 8.
    "EXDC2 1 .02 40 .05 3 .7 8 -9 1.1 .8 .06 1.2 0 2 .2 3 .3": 5.0,
    "ESDC2A 1 .02 40 .05 3 .7 0 -9 1.1 .8 .06 1.2 0 2 .2 3 .3": 100.0,
    "EXAC1 1 .02 3 .7 40 .05 7 -9 .8 .06 1.2 .2 .4 1.1 0 0 0 0": 7 / (1.1 * INTERNAL + 0.4),
    "EXAC2 1 .02 3 .7 40 .05 9 -9 2 7 -9 .8 4 .3 .06 1.2 0 .4 1 9 0 0 0 0": 5.0,
    "ESAC6A 1 .02 40 .05 .4 3 .7 9 -9 7 -9 .8 9 9 9 9 9 0 .4 1 0 0 0 0": 5.0,
    "EXST1 1 .02 9 -9 .7 3 40 .05 6 -9 .2 .06 1.2": 5.0,
    "ESST1A 1 1 1 .02 9 -9 .7 3 .1 .3 40 .05 9 -9 6 -9 .2 .06 1.2 0 0": 5.0,
    "ESST3A 1 .02 9 -9 8 .7 3 40 .05 9 -9 .9 5 0 9 .2 0 9 0 .4 .8 0": 0.8 * SOURCE,
    "ESST4B 1 .02 4 3 1 -1 .05 1 .5 .8 -1 .1 5 0 9 .2 0 0": 0.8 * SOURCE,
    "EXPIC1 1 .02 3 2 1 -1 .1 .2 .3 1 -1 .06 1.2 .4 4 0 0 0 0 0 0 0 5 0 .2": 4.0,
}


def first(folder, *records, **options):
    grid, _ = read(folder, *records, **options)
    return {name: column[0] for name, column in vars(AcData.of(grid).faults).items()}


@pytest.mark.parametrize("record", CEILINGS, ids=lambda record: record.split()[0])
def test_the_ceiling_is_the_steady_field_with_the_regulator_at_its_top(tmp_path, record):
    found = first(tmp_path, ROUND, record)
    assert found["field_ceiling"] == pytest.approx(CEILINGS[record])
    assert not found["has_defaults"]


def test_every_exciter_has_a_ceiling():
    assert _CEILINGS.keys() == EXCITERS.keys()


def test_a_ceiling_below_the_cases_field_gives_way_to_the_default(tmp_path):
    found = first(tmp_path, ROUND, "SEXS 1 0.1 10 100 0.2 0 0.5")
    assert (found["field_ceiling"], found["has_defaults"]) == (5, True)


def test_the_exciter_is_matched_at_two_radians_a_second(tmp_path):
    found, s = first(tmp_path, ROUND, "SEXS 1 0.1 10 100 0.2 0 5"), 2j
    diagram = 100 * (1 + s) / (1 + 10 * s) / (1 + 0.2 * s)
    assert found["swing_gain"] / (1 + s * found["swing_seconds"]) == pytest.approx(diagram)


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (ROUND, (1.7, 0.4)),
        ("GENSAL 1 8 .03 .05 6 0 1.8 1.2 .3 .25 .06 0 0", (1.2, 0.05)),
        ("GENTPJ1 1 8 .03 0 .05 6 0 1.8 1.2 .3 1.2 .25 .25 .1 0 0 0", (1.2, 0.05)),
        ("GENTRA 1 8 6 0 1.8 1.2 .3 0 0 0", (1.2, 0.01)),
    ],
)
def test_each_machine_has_its_q_axis(tmp_path, record, expected):
    found = first(tmp_path, record)
    assert (found["quadrature_reactance"], found["quadrature_seconds"]) == expected


def test_saturation_divides_the_q_axis_and_the_room_to_the_ceiling(tmp_path):
    # ψ S = (ψ − 0.8)², so at no load S is 0.04 and the slope 0.4.
    machine = f"GENROU 1 8 .03 .4 .05 6 0 1.8 1.7 .3 .55 .25 .06 .04 {0.16 / 1.2}"
    found, factor = first(tmp_path, machine, "SEXS 1 1 1 50 0.2 0 5"), 1 + 0.04 * 1.64 / 1.74
    assert found["quadrature_reactance"] == pytest.approx(0.3 + 1.4 / factor)
    assert found["quadrature_seconds"] == pytest.approx(0.4 / factor)
    assert found["field_ceiling"] == pytest.approx(1 + (5 - 1.04) / 1.4)


def test_a_classical_machine_needs_no_default(tmp_path):
    found = first(tmp_path, "GENCLS 1 5 0", raw=edited(IDLE, "250.0, 0,1,", "250.0, 0,0.22,"))
    assert (found["quadrature_reactance"], found["has_defaults"]) == (0.22, False)


def test_a_stabiliser_is_noted_and_an_impossible_q_axis_is_assumed(tmp_path):
    grid, _ = read(tmp_path, edited(ROUND, "1.7", "0.1"), "PSS2A 1 1 0")
    data = AcData.of(grid)
    assert data.faults.stabiliser_gain[:2].tolist() == [10, 0]
    assert says(grid.ignored, "Stabilisers")
    assert says(data.assumed, "xq = 1.7")
    assert data.faults.has_defaults[0]


def test_a_table_of_machines_states_them_outright(tmp_path):
    names = "quadrature_reactance", "quadrature_seconds", "field_ceiling", "stabiliser_gain"
    heading = ",".join(("generator", "exciter_gain", *names))
    found = first(tmp_path, heading, "G7,80,1.1,0.7,6,0", suffix=".csv")
    assert [found[name] for name in ("swing_gain", *names)] == [80, 1.1, 0.7, 6, 0]
