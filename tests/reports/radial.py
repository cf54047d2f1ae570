"""A source, a line and a load, whose AC power flow has a closed form."""

import math

BUS = "</script><b>far"
RATING, LOAD, MVAR, R, X = 150.0, 100.0, 40.0, 0.02, 0.1
HALF_HOUR = {"time.hours": 0.5, "load.profile": "flat", "operation.voltage_control": "case"}


def grid(setpoint=1.0, circuits=1, max_mvar=300.0, **far):
    """The circuits together have the impedance R + iX, and each has the rating."""
    line = {"from": "near", "to": BUS, "resistance": R * circuits, "reactance": X * circuits}
    return {
        "bus": [{"id": "near"}, {"id": BUS, "load": LOAD, "load_mvar": MVAR, **far}],
        "line": [line | {"id": f"c{n}", "rating": RATING} for n in range(circuits)],
        "generator": [
            {"id": "G", "bus": "near", "max": 900, "cost": 10, "voltage": setpoint}
            | {"min_mvar": -300, "max_mvar": max_mvar}
        ],
    }


def far_voltage(scale=1.0, mvar=None):
    """The upper root of V⁴ + (2 (PR + QX) − 1) V² + (P² + Q²)(R² + X²) = 0."""
    p, q = scale * LOAD / 100, (scale * MVAR if mvar is None else mvar) / 100
    half = 0.5 - p * R - q * X
    return math.sqrt(half + math.sqrt(half**2 - (p**2 + q**2) * (R**2 + X**2)))


def sent():
    """The MW + i Mvar that enter the line."""
    return complex(LOAD, MVAR) + (LOAD**2 + MVAR**2) / 100 / far_voltage() ** 2 * complex(R, X)
