"""Machines' reactances, fields and exciters, against their block diagrams and closed forms."""

import math

import numpy as np
import pytest

from rhc.errors import GridError
from rhc.grid.readers.formats import read_grid
from rhc.grid.readers.records import MACHINE_AC_FIELDS
from sim.cases.grids import load_grid
from tests.rhc.grid.readers.samples import RAW, edited, says

S = 0.5j
ROUND = "GENROU 1 8 0.03 0.4 0.05 6.5 0 1.8 1.7 0.3 0.55 0.25 0.06 0 0"
# At no load and 1 per unit, the flux and the field voltage are both 1.
IDLE = edited(RAW, "200.0, 10.0", "200.0, -200.0")


def read(folder, *records, raw=IDLE, suffix=".dyr"):
    case, machines = folder / "case.raw", folder / f"machines{suffix}"
    case.write_text(raw, encoding="utf-8")
    lines = [f"7 {record} /" for record in records] if suffix == ".dyr" else records
    machines.write_text("\n".join(lines), encoding="utf-8")
    grid = load_grid(case, machines=machines).grid
    columns = (getattr(grid.generators, name) for name in MACHINE_AC_FIELDS)
    return grid, [math.nan if column is None else column[0] for column in columns]


def lag(seconds):
    return 1 / (1 + S * seconds)


def loop(forward, back):
    return forward / (1 + forward * back)


RATE = 0.06 * S * lag(1.2)
AMPLIFIER = 40 * lag(0.05) * lag(3) / lag(0.7)
# An alternator with KC = 0.2 and KD = 0.4, from its regulator to the field voltage.
FEX = 1 / (1 + 0.2 / math.sqrt(3))
ALTERNATOR, FIELD_CURRENT = FEX * loop(1 / (0.8 * S), 1.1 + 0.4 * FEX), 1.1 / FEX + 0.4
SOURCE = 5 - 0.2 / math.sqrt(3)
DIAGRAMS = {
    "SEXS 1 0.1 10 100 0.2 0 5": 100 * lag(10) / lag(1) * lag(0.2),
    "SCRX 1 0.1 10 100 0.2 -4 5 0 0": 100 * lag(10) / lag(1) * lag(0.2),
    "IEEET1 1 .02 40 .05 9 -9 1.1 .8 .06 1.2 0 0 0 0 0": lag(0.02)
    * loop(40 * lag(0.05) * loop(1 / (0.8 * S), 1.1), RATE),
    **{
        # E SE = 0.1 E², whose slope is 0.2.
        f"{model} 1 .02 40 .05 3 .7 9 -9 1.1 .8 .06 1.2 0 2 .2 3 .3": lag(0.02)
        * loop(AMPLIFIER * loop(1 / (0.8 * S), 1.3), RATE)
        for model in ("EXDC1", "EXDC2", "IEEEX1", "ESDC1A", "ESDC2A")
    },
    **{
        f"{model} 1 .02 3 .7 40 .05 9 -9 .8 .06 1.2 .2 .4 1.1 0 0 0 0 {more}": lag(0.02)
        * loop(AMPLIFIER * ALTERNATOR, RATE * FIELD_CURRENT)
        for model, more in (("EXAC1", ""), ("ESAC1A", "9 -9"))
    },
    "EXAC2 1 .02 3 .7 40 .05 9 -9 2 9 -9 .8 4 .3 .06 1.2 .2 .4 1.1 9 0 0 0 0": lag(0.02)
    * loop(AMPLIFIER * loop(2 * ALTERNATOR, 0.3 * FIELD_CURRENT), RATE * FIELD_CURRENT),
    "ESAC6A 1 .02 40 .05 .4 3 .7 9 -9 9 -9 .8 9 9 9 9 9 .2 .4 1.1 0 0 0 0": lag(0.02)
    * (AMPLIFIER / lag(0.4) * ALTERNATOR),
    "EXST1 1 .02 9 -9 .7 3 40 .05 9 -9 0 .06 1.2": lag(0.02) * loop(AMPLIFIER, RATE),
    "ESST1A 1 1 1 .02 9 -9 .7 3 .1 .3 40 .05 9 -9 9 -9 0 .06 1.2 0 0": lag(0.02)
    * loop(AMPLIFIER * lag(0.3) / lag(0.1), RATE),
    "ESST3A 1 .02 9 -9 8 .7 3 40 .05 9 -9 .9 5 0 9 .2 0 9 0 .4 9 0": lag(0.02)
    * (AMPLIFIER * loop(8 * lag(0.4) * SOURCE, 0.9)),
    "ESST4B 1 .02 4 3 1 -1 .05 1 .5 1 -1 .1 5 0 9 .2 0 0": lag(0.02)
    * ((4 + 3 / S) * lag(0.05) * loop((1 + 0.5 / S) * SOURCE, 0.1)),
    "EXPIC1 1 .02 3 2 1 -1 .1 .2 .3 1 -1 .06 1.2 .4 9 0 0 0 0 0 0 0 5 0 .2": lag(0.02)
    * (SOURCE * loop(3 * (2 + 1 / S) * lag(0.1) * lag(0.3) / lag(0.2), RATE * lag(0.4))),
}


@pytest.mark.parametrize("record", DIAGRAMS, ids=lambda record: record.split()[0])
def test_a_reduced_exciter_answers_as_its_block_diagram(tmp_path, record):
    grid, (*machine, gain, seconds) = read(tmp_path, ROUND, record)
    assert machine == [250, 0.3, 1.8, 8]
    assert gain * lag(seconds) == pytest.approx(DIAGRAMS[record])
    assert not says(grid.ignored, "dynamic models")


def test_an_integrator_has_the_highest_gain_and_its_own_speed(tmp_path):
    _, (*_, gain, seconds) = read(tmp_path, ROUND, "ESST4B 1 0 0 3 1 -1 0 1 0 1 -1 0 5 0 9 0 0 0")
    assert (gain, gain / seconds) == pytest.approx((400, 15))


@pytest.mark.parametrize(
    ("record", "slope"),
    [
        # ψ S = (ψ − 0.8)², or else 0.1 ψ⁵.
        (f"GENROU 1 8 .03 .4 .05 6 0 1.8 1.7 .3 .55 .25 .06 .04 {0.16 / 1.2}", 0.6),
        (f"GENROE 1 8 .03 .4 .05 6 0 1.8 1.7 .3 .55 .25 .06 .1 {0.1 * 1.2**4}", 0.5 * 1.1**4),
        (f"GENSAL 1 8 .03 .05 6 0 1.8 1.2 .3 .25 .06 .04 {0.16 / 1.2}", 0.64),
        (f"GENTRA 1 8 6 0 1.8 1.2 .3 .04 {0.16 / 1.2} 0", 0.64),
        (f"GENTPJ1 1 8 .03 .4 .05 6 0 1.8 1.7 .3 .55 .25 .25 .1 .04 {0.16 / 1.2} 0", 0.48),
    ],
)
def test_saturation_at_the_cases_flux_divides_the_field(tmp_path, record, slope):
    raw = edited(IDLE, "7,'1', 0,0,", "7,'1', 0,100,")
    _, found = read(tmp_path, record, "SEXS 1 1 1 50 0.2 0 5", raw=raw)
    factor = 1 + slope
    assert found == pytest.approx([250, 0.3, 0.3 + 1.5 / factor, 8 / factor, 50 / factor, 0.2])


def test_a_classical_machine_is_behind_its_source_reactance(tmp_path):
    raw = edited(IDLE, "250.0, 0,1,", "250.0, 0,0.22,")
    grid, found = read(tmp_path, "GENCLS 1 5 0", "SEXS 1 1 1 50 0.2 0 5", raw=raw)
    assert found[:5] == [250, 0.22, 0.22, math.inf, 0]
    assert np.isnan(grid.generators.base_mva[1])
    assert says(grid.ignored, "SEXS (1)")


def test_a_machine_with_no_exciter_has_no_gain(tmp_path):
    assert read(tmp_path, ROUND, "ST2CUT 1 1 0 0", "IEEEST 1 1 0")[1][4] == 0


@pytest.mark.parametrize(
    ("record", "model"),
    [
        ("ESAC8B 1 0 1 2", "ESAC8B"),
        ("USRMDL 1 MINE 4 0 0 1 0 0 3.5", "MINE"),
        ("EXST1 1 .02 9 -9 .7 3 40", "EXST1"),
        ("SEXS 1 0.1 10 0 0.2 0 5", "SEXS"),
        ("SEXS 1 0.1 10 -50 0.2 0 5", "SEXS"),
    ],
)
def test_an_exciter_that_cannot_be_reduced_is_listed_and_not_stated(tmp_path, record, model):
    grid, found = read(tmp_path, ROUND, record)
    np.testing.assert_array_equal(found, [250, 0.3, 1.8, 8, math.nan, math.nan])
    assert says(grid.ignored, "not used", f"{model} (1)")


def test_impossible_reactances_are_listed_and_not_stated(tmp_path):
    grid, found = read(tmp_path, edited(ROUND, "1.8", "0.1"))
    assert np.isnan(found[1:4]).all()
    assert says(grid.ignored, "reactances", ": 7.")


def test_a_table_of_machines_states_them_outright(tmp_path):
    heading = ",".join(["generator", *MACHINE_AC_FIELDS])
    _, found = read(tmp_path, heading, "G7,300,0.25,1.6,7,0,", suffix=".csv")
    np.testing.assert_array_equal(found, [300, 0.25, 1.6, 7, 0, math.nan])
    for row, message in [
        ("G7,300,0,1.6,5,20,1", "line 2: the transient_reactance is 0"),
        ("G7,300,2,1.6,5,20,1", "above synchronous_reactance"),
        ("G7,300,0.2,1.6,5,-1,1", "exciter_gain is -1"),
    ]:
        with pytest.raises(GridError, match=message):
            read(tmp_path, heading, row, suffix=".csv")


@pytest.mark.parametrize(
    ("case", "machines"),
    [("wecc.raw", "wecc_full.dyr"), ("ACTIVSg2000.RAW", "ACTIVSg2000_dynamics.dyr")],
)
def test_every_exciter_of_a_public_case_is_reduced(data, case, machines):
    units = read_grid(next(data.rglob(case)), machines=next(data.rglob(machines))).generators
    described = ~np.isnan(units.base_mva)
    for column in (units.exciter_gain[described], units.exciter_seconds[described]):
        assert ((column > 0) & (column <= 400)).all()
