from contextlib import suppress

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import sim
from rhc import Noise
from tests.ac import five_buses
from tests.sim.support import EVENING


def arrays_within(owner, seen):
    """Every array that public attributes lead to from one of rhc's objects."""
    if isinstance(owner, np.ndarray):
        yield owner
    elif type(owner).__module__.startswith("rhc.") and id(owner) not in seen:
        seen[id(owner)] = owner
        # Each spectrum has a denser one, without end.
        for name in set(dir(owner)) - {"denser"}:
            if not name.startswith("_"):
                yield from arrays_within(getattr(owner, name), seen)


class Scribbler:
    """Proportional, after it has tried to overwrite every array within reach of an assessment."""

    def decide(self, problem):
        dispatch = problem.proportional()
        for array in list(arrays_within(problem.assess(dispatch), {})):
            with suppress(ValueError):
                array.setflags(write=True)
                array.fill(1)
        return dispatch


@pytest.mark.parametrize("plant", ["swing", "machines", "ac"])
def test_a_controller_cannot_alter_what_a_run_records(plant):
    settings = EVENING | {"time.hours": 0.25, "plant.model": plant}
    scenario = {"grid": {"case": five_buses()}} if plant == "ac" else "three-towns"
    plain, scribbled = (
        sim.run(scenario, settings | {"control.method": method})
        for method in ("proportional", Scribbler())
    )
    assert "failed" not in set(scribbled.horizons["status"])
    assert_frame_equal(plain.lines, scribbled.lines, check_exact=True)
    assert plain.horizons["margin_expected"].equals(scribbled.horizons["margin_expected"])


def test_the_array_that_a_user_hands_in_stays_their_own():
    amplitude = np.ones(3)
    noise = Noise(amplitude)
    amplitude *= 2
    assert noise.amplitude.tolist() == [1, 1, 1]
