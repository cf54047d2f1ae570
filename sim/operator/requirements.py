"""The reserve that the scenario, or the grid itself, requires."""

from itertools import pairwise

import numpy as np

from rhc.arrays import Floats, Mask
from rhc.grid.model import ReserveProduct
from rhc.schedule.fleet import SPINNING_MINUTES
from rhc.schedule.periods import Reserve
from sim.inputs.inputs import Inputs

# Missing the spinning reserve costs this share of lost load's price.
_SPINNING_WEIGHT = 0.03


def spinning_reserves(inputs: Inputs, edges: Floats, capacity: Floats) -> tuple[Reserve, ...]:
    """The spinning reserve up and down, given the MW of each running unit in each period."""
    operation, every = inputs.operation, np.ones((1, capacity.shape[1]), np.bool_)
    largest = (capacity * ~inputs.generation.weather_driven).max(axis=1, initial=0.0)
    reserves = []
    for down, asked in ((False, operation.reserve), (True, operation.reserve_down)):
        if asked == "grid":
            mw, units = _stated(inputs, edges, down=down)
        else:
            mw, units = (
                (largest if asked == "largest_unit" else asked + 0 * largest)[:, None],
                every,
            )
        reserves.append(Reserve(SPINNING_MINUTES, mw, units, _SPINNING_WEIGHT, down=down))
    return tuple(reserves)


def _stated(inputs: Inputs, edges: Floats, *, down: bool) -> tuple[Floats, Mask]:
    """The grid's own requirements by period, and the units that count toward each.

    A set of areas has to hold every product that may be held nowhere else.
    """
    grid, series = inputs.grid, inputs.generation.reserve
    whole = (ReserveProduct(name="", mw=grid.reserve),) * max(len(series), 1)
    products, spans = grid.reserve_products or whole, list(pairwise(edges.tolist()))
    mw = np.tile([each.mw for each in products], (len(spans), 1))
    if series:
        mw = np.array([[curve.mean(*span).sum() for curve in series] for span in spans])
    sets = list(dict.fromkeys(((), *(each.areas for each in products if each.down == down))))
    counts = [
        [p.down == down and (not areas or set() < {*p.areas} <= {*areas}) for areas in sets]
        for p in products
    ]
    home = np.array(grid.buses.areas)[grid.generators.bus]
    return mw @ counts, np.array([np.isin(home, areas) | (not areas) for areas in sets])
