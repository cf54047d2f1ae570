import math

import numpy as np
import pytest

from rhc.grid.dynamics import Dynamics
from rhc.grid.readers.records import MachineRecord
from tests.rhc.grid.readers.samples import MATPOWER, NATIVE, RAW, edited, read_text, says

MACHINE = "7 'GENCLS' 1 4.0 2.0 /\n"
OMEGA, BASE = 2 * math.pi * 50, 250
GGOV1 = "1 0 0.04 0 0.05 -0.05 10 2 0 1 0.7 0.15 0.5 1.5 0.2 0.1 0 0 3 2 1 1 0 1 -1 0 0 10 0.1 150"
IEEEG1 = "0 0 20 0.1 0.05 0.2 1 -1 0.7 0.1 0.3 0.2 0.1 7 0.4 0 0.5 0.2 0.1 9 0 0"


def with_dyr(folder, governor, raw=RAW, **options):
    (folder / "case.dyr").write_text(MACHINE + governor, encoding="utf-8")
    return read_text(folder, ".raw", raw, machines=folder / "case.dyr", **options)


def lag(s, *seconds):
    return 1 / math.prod(1 + s * each for each in seconds)


def tgov1(s):
    return (1 + 2.1 * s) * lag(s, 0.5, 7) / 0.04


def ieeeg1(s):
    stages = 0.3 * lag(s, 0.3) + 0.4 * lag(s, 0.3, 7) + 0.3 * lag(s, 0.3, 7, 0.5)
    return 20 * (1 + 0.05 * s) * lag(s, 0.1, 0.2) * stages


def hygov(s):
    """Linear about half of full output, where the gate is 0.5 / At + qNL."""
    gate, control = 0.5 / 1.2 + 0.08, (1 + 5 * s) / (0.3 * 5 * s) * lag(s, 0.05)
    water = (1 - (gate - 0.08) * 1.1 * s) * lag(s, gate * 1.1 / 2)
    return 1.2 * control / (1 + 0.05 * control) * lag(s, 0.4) * water


def ggov1(s):
    forward = (10 + 2 / s) * 1.5 * lag(s, 0.5, 0.1)
    return 150 / BASE * forward / (1 + 0.04 * forward)


@pytest.mark.parametrize(
    ("record", "model", "limits"),
    [
        ("'TGOV1' 1 0.04 0.5 0.7 0.1 2.1 7 0", tgov1, (25, 175)),
        ("'GAST' 1 0.05 0.4 0.1 3 0.6 2 0.7 0.1 0", lambda s: 20 * lag(s, 0.4, 0.1), (25, 150)),
        (f"'IEEEG1' 1 {IEEEG1}", ieeeg1, (25, 175)),
        ("'HYGOV' 1 0.05 0.3 5 0.05 0.4 0.2 0.68 0 1.1 1.2 0 0.08", hygov, (-24, 180)),
        (f"'GGOV1' 1 {GGOV1.replace(' 0.7 ', ' 0.8 ')}", ggov1, (-11.25, 135)),
    ],
)
def test_a_reduced_governor_answers_slow_swings_as_its_block_diagram(
    tmp_path, record, model, limits
):
    grid = with_dyr(tmp_path, f"7 {record} /", edited(RAW, "7,'1', 0,", "7,'1', 125,"))
    governors = grid.governors
    gain, t1, t2, t3 = (getattr(governors, name)[0] for name in ("gain", "t1", "t2", "t3"))
    for s, tolerance in ((1e-7j, 1e-6), (0.1j, 0.03), (0.5j, 0.15)):
        reduced = gain * OMEGA / BASE * (1 + s * t2) * lag(s, t1, t3)
        assert reduced == pytest.approx(model(s), rel=tolerance)
    assert (governors.lowest[0], governors.highest[0]) == pytest.approx(limits)
    assert governors.damping[0] * OMEGA == pytest.approx(2 * BASE)
    assert says(governors.assumed, "narrow", "G7")


def test_a_machine_with_no_governor_responds_only_under_the_papers_plant(tmp_path):
    grid = with_dyr(tmp_path, "")
    assert grid.governors.gain[0] == 0
    assert grid.generators.damping[0] * OMEGA == pytest.approx((2 + 20) * BASE)
    assert says(grid.governors.assumed, "no governor", "G7.")


@pytest.mark.parametrize(
    ("record", "t3"),
    [("'WEHGOV' 1 1 2", 34), ("'TGOV1' 1 0.05", 8), ("'TGOV1' 1 .05 1 1 0 1 -7 0", 8)],
)
def test_a_governor_that_cannot_be_reduced_takes_its_turbines_default(tmp_path, record, t3):
    governors = with_dyr(tmp_path, f"7 {record} /").governors
    assert (governors.gain[0] * OMEGA, governors.t3[0]) == pytest.approx((20 * BASE, t3))
    assert says(governors.assumed, "no usable model", "G7")


def test_a_limit_that_the_case_itself_breaks_is_dropped(tmp_path):
    raw = edited(RAW, "7,'1', 0,", "7,'1', 190,")
    governors = with_dyr(tmp_path, "7 'TGOV1' 1 0.04 0.5 0.6 0 2.1 7 0 /", raw).governors
    assert governors.highest[0] == math.inf
    assert says(governors.assumed, "own output far exceeds", "G7.")


@pytest.mark.parametrize(
    ("fuel", "gain", "t3", "deadband"),
    [
        ("coal", 20, 8, 0),
        ("NG", 20, 13, 0),
        ("hydro", 20, 34, 0),
        ("nuclear", 0, 1, 0),
        ("wind", 20, 1, 0.2),
    ],
)
def test_defaults_follow_the_fuel(tmp_path, fuel, gain, t3, deadband):
    governors = read_text(tmp_path, ".m", f"{MATPOWER}mpc.genfuel = {{'{fuel}'; ''}};").governors
    found = governors.gain[0] * 2 * math.pi * 60 / 200, governors.t3[0], governors.deadband[0]
    assert found == pytest.approx((gain, t3, deadband))
    assert says(governors.assumed, "G7")


@pytest.mark.parametrize(("suffix", "text"), [(".m", MATPOWER), (".toml", NATIVE)])
def test_the_scale_reaches_all_inertia_and_no_damping(tmp_path, suffix, text):
    plain = read_text(tmp_path, suffix, text)
    scaled = read_text(tmp_path, suffix, text, dynamics=Dynamics(inertia_scale=0.2))
    for running in (plain.generators.in_service, ~plain.generators.in_service):
        np.testing.assert_allclose(scaled.inertia(running), 0.2 * plain.inertia(running))
        np.testing.assert_array_equal(scaled.damping(running), plain.damping(running))


def test_a_setting_that_nothing_takes_says_so(tmp_path):
    dynamics = Dynamics(inertia_seconds=2, droop=0.1)
    records = [MachineRecord(generator=id_, inertia_seconds=3) for id_ in ("G7", "G7#2")]
    grid = read_text(tmp_path, ".m", MATPOWER, dynamics=dynamics, machines=records)
    assert says(grid.assumed, "dynamics.inertia_seconds has no effect", "inertia_scale")
    assert not says(grid.assumed, "dynamics.droop")
    grid = read_text(tmp_path, ".m", MATPOWER, dynamics=dynamics, machines=records[:1])
    assert not says(grid.assumed, "no effect")
