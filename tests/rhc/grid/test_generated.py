import numpy as np
import pytest
import scipy.sparse.linalg
from scipy import sparse

from rhc.control.plan import plan
from rhc.control.safest import Safest
from rhc.errors import GridError
from rhc.grid.generated import manhattan, ring
from tests.grids import horizon_of


def degrees(grid):
    return np.bincount(np.append(grid.lines.from_bus, grid.lines.to_bus))


def largest_sine(grid):
    """Of the DC power flow, with every generator at the same output."""
    lines, count = grid.lines, len(grid.lines)
    ends = (np.append(lines.from_bus, lines.to_bus), np.tile(np.arange(count), 2))
    b = sparse.csr_array((np.repeat([1.0, -1.0], count), ends))[1:]
    output = np.full(len(grid.generators), grid.buses.load.sum() / len(grid.generators))
    assert (output < grid.generators.maximum).all()
    injection = grid.at_buses(output) - grid.buses.load
    return abs(b.T @ scipy.sparse.linalg.spsolve(b * lines.weight @ b.T, injection[1:])).max()


def test_the_shapes():
    assert degrees(ring(7)).tolist() == [2] * 7
    assert degrees(manhattan(3)).tolist() == [2, 3, 2, 3, 4, 3, 2, 3, 2]
    lines, position = manhattan(4).lines, manhattan(4).buses.position
    assert (abs(position[lines.from_bus] - position[lines.to_bus]).sum(axis=1) == 1).all()


@pytest.mark.parametrize(
    ("make", "sizes"),
    [(ring, [*range(3, 40), 1000, 9998, 10_000]), (manhattan, [*range(2, 15), 100])],
)
def test_at_any_size_the_lines_carry_the_load_with_room_to_spare(make, sizes):
    assert max(largest_sine(make(size)) for size in sizes) < 0.7


@pytest.mark.parametrize(
    "grid", [ring(3), ring(31), manhattan(2), manhattan(6)], ids=lambda g: g.name
)
def test_they_solve_and_say_whose_parameters_they_have(grid):
    result = plan(horizon_of(grid), Safest(), previous=None, tolerance=1e-4)
    assert result.status == "ok"
    assert 0 < result.sigma.min() < result.utilisation < 1
    assert "our own" in grid.assumed[0]


@pytest.mark.parametrize(
    ("make", "size"), [(ring, 2), (ring, 10**9), (manhattan, 1), (manhattan, 317)]
)
def test_a_size_out_of_range_is_refused(make, size):
    with pytest.raises(GridError, match=f"cannot have {size} buses.*; give"):
        make(size)
