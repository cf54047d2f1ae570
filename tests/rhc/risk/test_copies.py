import numpy as np
from numpy.testing import assert_array_equal

import sim


class Scribbler:
    """Proportional, after it has tripled every array within reach of an assessment."""

    def decide(self, problem):
        dispatch = problem.proportional()
        found = problem.assess(dispatch)
        for owner in (found, found.model, found.model.noise, found.equilibrium, found.sensitivity):
            for name in dir(owner):
                if name[0] != "_" and isinstance(array := getattr(owner, name), np.ndarray):
                    array *= 3
        return dispatch


def test_a_controller_cannot_alter_the_prediction(tmp_path):
    runs = [
        sim.run("two-rings", {"time.hours": 0.25, "control.method": method}, out=tmp_path / name)
        for name, method in (("plain", "proportional"), ("scribbled", f"{__file__}:Scribbler"))
    ]
    assert set(runs[1].horizons["status"]) == {"ok"}
    for column in ("mean_predicted", "sigma_predicted", "over_bound"):
        assert_array_equal(runs[0].lines[column], runs[1].lines[column])
